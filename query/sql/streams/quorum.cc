#include "query/sql/streams/quorum.h"

#include <map>

#include "storage/base/assert.h"

namespace varve::sql {
namespace {

/// The models' inputs differ only in the facts that revisions touched, so those alone are counted,
/// and the outcome is one more patch on the loaded facts.
FactSource input_quorum(const Reader& reader, PredicateId predicate, std::size_t needed) {
  struct Votes {
    std::size_t added = 0;
    std::size_t removed = 0;
  };
  const Forest& forest = reader.forest();
  const Table& primary = reader.layout().primary(predicate);
  std::map<VariantId, std::size_t> models;
  for (const PathId path : reader.paths()) ++models[forest.paths[path].variant];
  std::map<std::string, Votes> touched;
  for (const auto& [id, count] : models) {
    const Amendment variant = forest.amendment(id);
    for (const StoredFact& fact : variant.added) {
      if (fact.first == primary.id) touched[fact.second].added += count;
    }
    for (const StoredFact& fact : variant.removed) {
      if (fact.first == primary.id) touched[fact.second].removed += count;
    }
  }

  FactSource facts = forest.input_facts(0, predicate);
  if (touched.empty()) return facts;
  const auto patch =
      facts.patch ? std::make_shared<Patch>(*facts.patch) : std::make_shared<Patch>();
  for (const auto& [row, votes] : touched) {
    // A fact is loaded or it is not, so no revision adds one that another removes.
    VARVE_ASSERT(votes.added == 0 || votes.removed == 0);
    const std::size_t holders =
        votes.removed > 0 ? reader.paths().size() - votes.removed : votes.added;
    holders >= needed ? patch->add(row) : patch->remove(row);
  }
  facts.patch = patch;
  return facts;
}

}  // namespace

Quorum find_quorum(const Reader& reader, PredicateId predicate, Reader::Quorum kind) {
  if (reader.combines()) return {{{reader.facts_of_all(kind, predicate), 1}}};
  const std::size_t everyone = reader.paths().size();
  if (everyone == 1 || !reader.program().predicates[predicate].uncertain)
    return {{{reader.facts(1, predicate), 1}}};
  const std::size_t needed = kind == Reader::Quorum::Certain ? everyone : 1;
  if (reader.program().predicates[predicate].input) {
    return {{{input_quorum(reader, predicate, needed), 1}}};
  }
  // No other share has the times of one that all models see, so those join into one.
  Quorum quorum{{{{&reader.ledger().store()}, everyone}}, needed};
  std::vector<std::pair<PathId, std::uint64_t>> weights;
  weights.reserve(everyone);
  for (const PathId path : reader.paths()) weights.emplace_back(path, 1);
  for (Share& share : reader.forest().shares(weights, predicate)) {
    quorum.shares[0].facts.sole_table = share.facts.sole_table;
    if (share.models < everyone) {
      quorum.shares.push_back(std::move(share));
    } else {
      std::vector<Slice>& common = quorum.shares[0].facts.slices;
      common.insert(common.end(), share.facts.slices.begin(), share.facts.slices.end());
    }
  }
  std::ranges::sort(quorum.shares[0].facts.slices, {},
                    [](const Slice& slice) { return slice.times.first; });
  const auto overlap = [](const Slice& a, const Slice& b) { return a.times.last >= b.times.first; };
  const std::vector<Slice>& common = quorum.shares[0].facts.slices;
  VARVE_ASSERT(std::ranges::adjacent_find(common, overlap) == common.end());
  return quorum;
}

}  // namespace varve::sql
