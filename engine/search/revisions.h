#pragma once

#include <unordered_map>
#include <vector>

#include "engine/search/path_tree.h"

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
  Revisions(Forest& forest, PathTree& tree) : forest_(forest), tree_(tree) {}
  /// Must come before a run.
  void read_variants();

  /// For a revision that fired at `time` in a path of `variant`, before that path is failed. If the
  /// revised input is new, returns its paths, which share all that the change cannot affect.
  std::vector<PathId> apply(VariantId variant, Word time, const Revision& revision);

 private:
  bool has(VariantId variant, const StoredFact& fact) const;
  void remember(VariantId variant, std::size_t hash);

  Forest& forest_;
  PathTree& tree_;
  std::unordered_map<VariantId, std::size_t> hashes_;
  std::unordered_multimap<std::size_t, VariantId> by_hash_;
};

}  // namespace varve
