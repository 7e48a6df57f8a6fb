#pragma once

#include <map>
#include <optional>
#include <set>
#include <vector>

#include "engine/search/segments.h"

namespace varve {

/// What a rewind has undone.
struct Rewound {
  Moment from = kAfterAll;
  std::uint64_t facts = 0;  ///< Of the declared predicates.
};

/// The candidates of each variant of the input, as a tree in which a path has its parent's facts
/// before its own `from`. Every path in it is alive, except that a variant with no model keeps its
/// last one, so that a late fact need not start from the beginning.
class PathTree {
 public:
  PathTree(Forest& forest, const Transaction& txn);
  /// For when the forest has adopted other records.
  void relink();
  std::int64_t new_id() { return segments_.new_id(); }

  Segments& segments() { return segments_; }
  PathId create_root();

  /// The path's latest split at or before `limit`, as an index.
  std::optional<std::size_t> open_split(PathId path, Moment limit) const;
  /// A new path that takes the last untried way of that split.
  PathId fork(PathId path, std::size_t split);

  struct Successor {
    PathId path = kNoId;  ///< Stands in the failed path's place: itself, a child, or none.
    Moment shared = 0;    ///< The failed candidate's facts before this are still of use.
  };
  /// For a path whose time point at `next` has failed in every way that its script allows.
  Successor fail(PathId path);

  /// Undoes what a change of input at `changed` may affect, and reopens every path.
  Rewound rewind(Moment changed);
  /// Gives `to` the paths of `from` as they were before `changed`, and returns them.
  std::vector<PathId> clone(VariantId from, VariantId to, Moment changed);
  /// Leaves no path, and no variant but the loaded input.
  void clear();

 private:
  std::vector<PathId> paths_of(VariantId variant) const;
  Moment reopening_point(const std::vector<PathId>& paths, Moment changed) const;
  PathId add(PathRecord record);
  void link(PathId path);
  void unlink(PathId path);
  void remove(PathId path);
  void hand_over(PathId path, PathId heir);
  void drop_unreachable_variants(Moment changed);

  Forest& forest_;
  const StateRecord& state_;
  Segments segments_;
  std::map<PathId, std::set<std::pair<Moment, PathId>>> children_;
  std::map<VariantId, PathId> roots_;
};

}  // namespace varve
