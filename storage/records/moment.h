#pragma once

#include <algorithm>
#include <optional>

#include "storage/table/table.h"

namespace varve {

/// A place in the order of evaluation: a time, or one of the two static moments before all times.
/// It is wider than a time so that every 64-bit time has a moment before it and one after it.
using Moment = __int128_t;

/// The static facts that no choice affects, which all models share.
inline constexpr Moment kStaticMoment = Moment{kMinTime} - 2;
/// Static choices, and the static facts that depend on them.
inline constexpr Moment kStaticChoiceMoment = Moment{kMinTime} - 1;
inline constexpr Moment kBeforeAll = kStaticMoment - 1;
inline constexpr Moment kAfterAll = Moment{kMaxTime} + 1;

inline bool is_time(Moment moment) { return moment >= kMinTime && moment <= kMaxTime; }

/// The times among the moments from `from` up to, but not including, `to`.
inline TimeRange times_between(Moment from, Moment to) {
  from = std::max<Moment>(from, kMinTime);
  to = std::min(to, kAfterAll);
  return from < to ? TimeRange{static_cast<Word>(from), static_cast<Word>(to - 1)} : kNoTime;
}

}  // namespace varve
