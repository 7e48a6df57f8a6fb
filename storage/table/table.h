#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <string>
#include <vector>

#include "storage/store/keys.h"
#include "storage/value/schema.h"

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
  bool operator==(const TimeRange&) const = default;
};
inline constexpr TimeRange kNoTime{kMaxTime, kMinTime};

/// One stored order of a predicate's facts. The rows that agree in the key slots form a *series*,
/// which is stored as chunks in time order. The primary table has no key, and so one series. An
/// index holds whole rows too, so reading through it never goes back to the primary.
struct Table {
  TableId id = 0;
  const Schema* schema = nullptr;
  std::vector<std::uint32_t> key;  ///< Slots, never the time.
  std::string name;                ///< Of an index.

  /// `values` has one word for each key slot.
  std::string encode_key(const Word* values) const {
    std::string bytes;
    for (std::size_t i = 0; i < key.size(); ++i) {
      encode(schema->slot_type(key[i]), values[i], bytes);
    }
    return bytes;
  }

  std::string encode_key_of(const Word* row) const {
    std::string bytes;
    for (const std::uint32_t slot : key) encode(schema->slot_type(slot), row[slot], bytes);
    return bytes;
  }
};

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
