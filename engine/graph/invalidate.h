#pragma once

#include "engine/graph/graph.h"

namespace varve {

/// Marks the blocks that changed facts can affect as stale, drops what may not be asked for any
/// more, and opens the variants again. Returns the first moment that is to be computed again, or
/// kAfterAll if the facts come after all that was computed.
///
/// A late fact affects the block of its time, and each later one whose rules have looked back that
/// far at its predicate. Whether it changes the states that those pass on is for the search to see.
Moment invalidate(Graph& graph, const DueRecord& due, Store& store);

/// For a search that has stopped. Paths are known only as far as the first block that it has not
/// brought up to date. No variant shares a later one, since none was asked for from there.
void drop_unsound_blocks(Graph& graph, Store& store);

inline Moment first_late(const std::vector<LateChange>& changes) {
  return changes.empty() ? kAfterAll : std::ranges::min(changes, {}, &LateChange::first).first;
}
/// Keeps the list short, by joining the changes of one predicate once there are many.
void add_late_change(std::vector<LateChange>& changes, const LateChange& more);

}  // namespace varve
