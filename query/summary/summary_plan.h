#pragma once

#include <optional>

#include "query/summary/filter.h"

namespace varve {

/// What a scan is to make of a table's rows, so that few are left for whoever finishes the query.
///
/// The rows that pass the filter and agree in all keys become one. That is the earliest of them,
/// followed by their number, and by three words for each measure:
///
///     Count            how many values are not null, 0, 0
///     Sum of ints      that count, the low word of the sum, its high word
///     Sum of floats    that count, a blob of ExactSum::encode(), 0
///     Least, Greatest  that count, the value, 0
///
/// A group may come in several such rows, when the groups outgrow their memory.
struct SummaryPlan {
  struct Key {
    std::uint32_t slot = 0;
    /// Numbers and times are alike if they lie in the same step of this length from the origin.
    Word step = 1;
    Word origin = 0;
  };
  /// Of a slot that holds numbers or times. A Count may be of any.
  struct Measure {
    enum class Form { Count, Sum, Least, Greatest };

    Form form = Form::Count;
    std::uint32_t slot = 0;

    bool operator==(const Measure&) const = default;
  };
  /// In place of groups: the first so many rows by one slot, and perhaps some more. All that tie
  /// with those, and all with a null there, are among them.
  struct Top {
    std::uint32_t slot = 0;
    bool descending = false;
    std::size_t count = 0;
  };
  static constexpr std::size_t kMeasureWords = 3;

  SlotMask slots = 0;  ///< All that are read. The others of a row may hold anything.
  Filter filter;
  std::vector<Key> keys;
  std::vector<Measure> measures;
  std::optional<Top> top;

  /// Where a measure begins among the words after the row. The number of rows is the first.
  static std::size_t place_of(std::size_t measure) { return 1 + kMeasureWords * measure; }
};

}  // namespace varve
