#include "engine/search/revisions.h"

#include <absl/hash/hash.h>

namespace varve {
namespace {

/// The hash of an input, from that of its base. Adding a fact and removing it again restores the
/// hash, so equal inputs have equal hashes, by whatever steps they were reached.
std::size_t hash_after(std::size_t hash, const Amendment& step) {
  for (const StoredFact& fact : step.added) hash ^= absl::HashOf(fact);
  for (const StoredFact& fact : step.removed) hash ^= absl::HashOf(fact);
  return hash;
}

}  // namespace

void Revisions::read_variants() {
  hashes_.clear();
  by_hash_.clear();
  for (const auto& [id, variant] : graph_.record.variants) {
    remember(id, id == 0 ? 0 : hash_after(hashes_.at(variant.base), variant.step));
  }
}

void Revisions::remember(VariantId variant, std::size_t hash) {
  hashes_[variant] = hash;
  by_hash_.emplace(hash, variant);
}

bool Revisions::has(VariantId variant, const StoredFact& fact) const {
  const PredicateId predicate = graph_.layout().predicate_of(fact.first);
  return contains_fact(graph_.input_facts(variant, predicate), graph_.layout().primary(predicate),
                       fact.second);
}

void Revisions::apply(BlockPlace place, Word time, const Revision& revision) {
  const VariantId source_id = place.variant;
  VariantRecord* source = &graph_.variant(source_id);
  Amendment step;
  Word changed = time;
  for (const StoredFact& fact : revision.removals) {
    if (has(source_id, fact)) step.removed.insert(fact);
    changed = std::min(changed, time_of_encoded(fact.second));
  }
  for (const StoredFact& fact : revision.additions) {
    if (!has(source_id, fact)) step.added.insert(fact);
    step.removed.erase(fact);
    changed = std::min(changed, time_of_encoded(fact.second));
  }

  const std::size_t hash = hash_after(hashes_.at(source_id), step);
  for (auto [known, end] = by_hash_.equal_range(hash); known != end; ++known) {
    Amendment revised = graph_.amendment(source_id);
    revised += step;
    if (graph_.amendment(known->second) != revised) continue;
    Word& earliest = source->revisions.try_emplace(known->second, time).first->second;
    earliest = std::min(earliest, time);
    return;
  }

  // The new input shares the old one's paths before `changed`. A candidate that asked for some
  // revision before then is dead and is not among them. In the new input the same request leads to
  // yet another input, so that candidate must be computed again.
  for (const auto& [target, asked] : source->revisions) changed = std::min(changed, asked);
  const VariantId id = graph_.record.variants.rbegin()->first + 1;
  source->revisions[id] = time;
  std::uint64_t revised_facts = source->revised_facts;
  for (const StoredFact& fact : step.added) has(0, fact) ? --revised_facts : ++revised_facts;
  for (const StoredFact& fact : step.removed) has(0, fact) ? ++revised_facts : --revised_facts;
  std::optional<BlockPlace> shared = graph_.before(place);
  while (shared && graph_.at(*shared).end > changed) shared = graph_.before(*shared);
  graph_.record.variants[id] = {.base = source_id,
                                .step = std::move(step),
                                .diverges = changed,
                                .source = shared ? shared->variant : kNoId,
                                .shared = shared ? shared->index + 1 : 0,
                                .revised_facts = revised_facts};
  remember(id, hash);
}

}  // namespace varve
