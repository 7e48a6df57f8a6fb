#pragma once

#include <array>
#include <optional>
#include <span>

#include "engine/state/layout.h"

/// A time point is a time at which some fact holds. A rule derives a fact of its own rule time only
/// where its driver has one already. So the time points are the times of the inputs, of the
/// scheduled predicates and of the waiting facts, and are known before any rule runs at them.
namespace varve {

/// Whether it is a timed input or a scheduled predicate.
inline bool makes_time_points(const Layout& layout, PredicateId id) {
  const Predicate& predicate = layout.program().predicates[id];
  return predicate.schema.timed && (predicate.input || layout.lead(id) > 0);
}

/// Calls `append(predicate, rows, count)` with the facts of `now`, and if asked of `step`, for
/// consecutive time points. `previous` is the one before the first.
template <typename Append>
void make_time_point_facts(std::span<const Word> times, std::optional<Word> previous,
                           bool with_steps, const Append& append) {
  append(kNow, times.data(), times.size());
  for (std::size_t i = 0; with_steps && i < times.size(); previous = times[i++]) {
    if (previous) append(kStep, std::array{times[i], *previous}.data(), 1);
  }
}

}  // namespace varve
