#pragma once

#include <map>
#include <optional>
#include <set>

#include "engine/plan/components.h"

namespace varve {

/// The columns by which a recursion through time falls apart. In
///
///     streak(T, Route, N + 1) :- late(T, Route), streak(S < T, Route, N).
///
/// a route's streaks follow from that route's facts alone, so routes can be computed side by side.
struct RecursionKey {
  /// Where the key lies in each predicate of the component, and in each that drives its rules.
  std::map<PredicateId, Slots> slots;
  /// Those through which the rules read the component's own past. Each has exactly that key.
  std::set<std::uint32_t> history_indexes;
};

/// Nothing if a rule takes a fact from one key to another, or the recursion needs the clock.
std::optional<RecursionKey> find_recursion_key(const ProgramPlan& plan, const Component& component);

}  // namespace varve
