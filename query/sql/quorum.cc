#include "query/sql/quorum.h"

#include <map>
#include <set>

namespace varve::sql {
namespace {

/// The models' inputs differ only in the facts that revisions touched, so those alone are counted,
/// and the outcome is one more patch on the loaded facts.
FactSource input_quorum(const Reader& reader, PredicateId predicate, std::size_t needed) {
  struct Votes {
    std::size_t added = 0;
    std::size_t removed = 0;
  };
  const Ledger& ledger = reader.ledger();
  const Table& primary = reader.layout().primary(predicate);
  std::map<VariantId, std::size_t> models;
  for (const PathId path : reader.models()) ++models[ledger.paths[path].variant];
  std::map<std::string_view, Votes> touched;
  for (const auto& [id, count] : models) {
    const VariantRecord& variant = ledger.variants[id];
    for (const StoredFact& fact : variant.added) {
      if (fact.first == primary.id) touched[fact.second].added += count;
    }
    for (const StoredFact& fact : variant.removed) {
      if (fact.first != primary.id || variant.added.contains(fact)) continue;
      touched[fact.second].removed += count;
    }
  }

  FactSource facts = ledger.input_facts(0, predicate);
  if (touched.empty()) return facts;
  const std::vector<std::string>& written = reader.program().predicates[predicate].facts;
  std::set<std::string> added(written.begin(), written.end());
  std::set<std::string> removed;
  for (const auto& [bytes, votes] : touched) {
    const std::string row(bytes);
    const std::size_t holders =
        contains_fact(facts, primary, row) ? reader.models().size() - votes.removed : votes.added;
    added.erase(row);
    (holders >= needed ? added : removed).insert(row);
  }
  facts.patch = std::make_shared<Patch>(std::move(added), std::move(removed));
  return facts;
}

}  // namespace

Quorum find_quorum(const Reader& reader, PredicateId predicate, std::size_t needed) {
  if (reader.program().predicates[predicate].input) {
    return {{{input_quorum(reader, predicate, needed), 1}}};
  }
  // No other share has the times of one that all models see, so those join into one.
  const std::size_t everyone = reader.models().size();
  Quorum quorum{{{{&reader.ledger().store()}, everyone}}, needed};
  for (Share& share : reader.shares(predicate)) {
    if (share.models < everyone) {
      quorum.shares.push_back(std::move(share));
    } else {
      std::vector<Slice>& common = quorum.shares[0].facts.slices;
      common.insert(common.end(), share.facts.slices.begin(), share.facts.slices.end());
    }
  }
  std::ranges::sort(quorum.shares[0].facts.slices, {},
                    [](const Slice& slice) { return slice.times.first; });
  return quorum;
}

}  // namespace varve::sql
