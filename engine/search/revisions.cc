#include "engine/search/revisions.h"

#include <absl/hash/hash.h>

namespace varve {
namespace {

std::size_t hash_of_difference(const VariantRecord& variant) {
  return absl::HashOf(variant.added, variant.removed);
}

}  // namespace

Revisions::Revisions(Ledger& ledger, PathTree& tree) : ledger_(ledger), tree_(tree) {
  for (const auto& [id, variant] : ledger.variants.all()) {
    by_hash_.emplace(hash_of_difference(variant), id);
  }
}

bool Revisions::is_loaded(const StoredFact& fact) const {
  const PredicateId predicate = ledger_.layout().predicate_of(fact.first);
  return contains_fact(ledger_.input_facts(0, predicate), ledger_.layout().primary(predicate),
                       fact.second);
}

std::vector<PathId> Revisions::apply(VariantId source_id, Word time, const Revision& revision) {
  VariantRecord& source = ledger_.variants.edit(source_id);
  // Only real differences from the loaded input are kept, so that equal inputs have equal records.
  VariantRecord revised{.added = source.added, .removed = source.removed};
  Word changed = time;
  for (const StoredFact& fact : revision.removals) {
    if (revised.added.erase(fact) == 0 && is_loaded(fact)) revised.removed.insert(fact);
    changed = std::min(changed, time_of_encoded(fact.second));
  }
  for (const StoredFact& fact : revision.additions) {
    if (revised.removed.erase(fact) == 0 && !is_loaded(fact)) revised.added.insert(fact);
    changed = std::min(changed, time_of_encoded(fact.second));
  }

  const std::size_t hash = hash_of_difference(revised);
  for (auto [known, end] = by_hash_.equal_range(hash); known != end; ++known) {
    const VariantRecord& tried = ledger_.variants[known->second];
    if (tried.added != revised.added || tried.removed != revised.removed) continue;
    Word& earliest = source.revisions.try_emplace(known->second, time).first->second;
    earliest = std::min(earliest, time);
    return {};
  }

  // A candidate that asked for a revision earlier will ask again in the new input, for another one.
  for (const auto& [target, asked] : source.revisions) changed = std::min(changed, asked);
  const VariantId id = ledger_.state.next_id++;
  source.revisions[id] = time;
  ledger_.variants.edit(id) = std::move(revised);
  by_hash_.emplace(hash, id);
  return tree_.clone(source_id, id, changed);
}

}  // namespace varve
