#pragma once

#include <cstdint>
#include <vector>

#include "storage/table/time_range.h"

namespace varve {

/// Finds times among rows in time order, for lookups that come one after another.
///
/// Most end at or just before the last row. The others are near where the same lookup in the same
/// rows ended before: in a stride a busy key has many rows that lie ahead of the rule time, and the
/// far end of a window moves along too. So this remembers places, and gallops from there.
class TimeSeeker {
 public:
  static constexpr std::size_t kNearTheEnd = 8;  ///< In rows.

  /// How many of the rows lie before `time`. `purpose` tells apart those who search the same rows.
  std::size_t rows_before(const Word* rows, std::size_t count, std::size_t width, Word time,
                          std::size_t purpose) {
    if (count <= kNearTheEnd) {
      while (count > 0 && rows[(count - 1) * width] >= time) --count;
      return count;
    }
    if (const std::size_t near = count - kNearTheEnd; rows[near * width] < time) {
      // A binary search with no branch.
      std::size_t last = near;
      last += rows[(last + 4) * width] < time ? 4 : 0;
      last += rows[(last + 2) * width] < time ? 2 : 0;
      return last + (rows[(last + 1) * width] < time ? 2 : 1);
    }
    if (rows[0] >= time) return 0;
    places_.resize(kPlaces);
    std::uint32_t& place = places_[hash_word(purpose, reinterpret_cast<Word>(rows)) % kPlaces];
    const std::size_t found =
        gallop(rows, count, width, time, std::min<std::size_t>(place, count - 1));
    place = static_cast<std::uint32_t>(found);
    return found;
  }
  std::size_t rows_through(const Word* rows, std::size_t count, std::size_t width, Word time,
                           std::size_t purpose) {
    return time == kMaxTime ? count : rows_before(rows, count, width, time + 1, purpose);
  }

 private:
  static constexpr std::size_t kPlaces = 4096;

  /// The first row is before `time`, and the last is not.
  static std::size_t gallop(const Word* rows, std::size_t count, std::size_t width, Word time,
                            std::size_t from) {
    std::size_t low = from;   // A row that is before,
    std::size_t high = from;  // and one that is not.
    for (std::size_t leap = 1; rows[low * width] >= time; leap *= 4) {
      high = low;
      low -= std::min(low, leap);
    }
    for (std::size_t leap = 1; rows[high * width] < time; leap *= 4) {
      low = high;
      high = std::min(count - 1, high + leap);
    }
    return low + 1 + varve::rows_before(rows + (low + 1) * width, high - low - 1, width, time);
  }

  std::vector<std::uint32_t> places_;  // Empty until it is needed.
};

}  // namespace varve
