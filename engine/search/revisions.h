#pragma once

#include <unordered_map>

#include "engine/state/entity_graph.h"

namespace varve {

/// One ground `fail(...)`.
struct Revision {
  std::vector<StoredFact> removals;
  std::vector<StoredFact> additions;

  auto operator<=>(const Revision&) const = default;
};

/// Makes the revised inputs that candidates ask for, each only once.
class Revisions {
 public:
  explicit Revisions(EntityGraph& graph) : graph_(graph) {}

  /// Must come before a run.
  void read_variants();
  /// For a revision that fired at `time` in the block which is being computed for that place. If
  /// the revised input is new, it shares the earlier blocks that the change cannot affect.
  void apply(BlockPlace place, Word time, const Revision& revision);

 private:
  bool has(VariantId variant, const StoredFact& fact) const;
  void remember(VariantId variant, std::size_t hash);

  EntityGraph& graph_;
  std::unordered_map<VariantId, std::size_t> hashes_;
  std::unordered_multimap<std::size_t, VariantId> by_hash_;
};

}  // namespace varve
