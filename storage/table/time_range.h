#pragma once

#include <algorithm>
#include <limits>

#include "storage/value/word.h"

namespace varve {

inline constexpr Word kMinTime = std::numeric_limits<Word>::min();
inline constexpr Word kMaxTime = std::numeric_limits<Word>::max();

/// Both ends are included.
struct TimeRange {
  Word first = kMinTime;
  Word last = kMaxTime;

  bool empty() const { return first > last; }
  bool contains(Word time) const { return first <= time && time <= last; }
  TimeRange operator&(const TimeRange& other) const {
    return {std::max(first, other.first), std::min(last, other.last)};
  }
  /// The least range that covers both. kNoTime adds nothing.
  TimeRange operator|(const TimeRange& other) const {
    return {std::min(first, other.first), std::max(last, other.last)};
  }
  bool operator==(const TimeRange&) const = default;
};
inline constexpr TimeRange kNoTime{kMaxTime, kMinTime};

/// Of rows in time order: how many lie before `time`, and how many at or before it.
inline std::size_t rows_before(const Word* rows, std::size_t count, std::size_t width, Word time) {
  std::size_t low = 0;
  while (count > 0) {
    const std::size_t half = count / 2;
    const bool before = rows[(low + half) * width] < time;
    low += before ? half + 1 : 0;
    count = before ? count - half - 1 : half;
  }
  return low;
}
inline std::size_t rows_through(const Word* rows, std::size_t count, std::size_t width, Word time) {
  return time == kMaxTime ? count : rows_before(rows, count, width, time + 1);
}

}  // namespace varve
