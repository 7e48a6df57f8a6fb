#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "varve/snapshot.h"

/// A predicate's facts over time, as data for a chart. Counting reads only the times and the
/// columns that are tested. Each function throws Error::Kind::Query for a name that the program
/// lacks, and Error::Kind::Data for a value that does not fit its column.
namespace varve {

/// Some facts of one predicate.
struct Selection {
  std::string predicate;
  std::size_t model = 1;      ///< Where there is no model at all, an input is read as loaded.
  std::optional<Value> from;  ///< At or after this time. A static predicate ignores both bounds.
  std::optional<Value> to;    ///< Before this time.
  std::vector<std::pair<std::string, Value>> where;  ///< Columns, and the values they must have.
  bool newest_first = false;                         ///< The order of select_facts.
};

/// Counts in cells of one round length, which begin at round times.
struct Activity {
  /// Cell n is from borders[n] up to borders[n + 1]. Only the last border can be missing, where it
  /// would lie past the greatest time.
  std::vector<Value> borders;
  std::vector<std::uint64_t> counts;
  Value step;  ///< A Duration, or under `time int.` an integer.
};

/// The times of the earliest and the latest fact of a timed predicate, if any is selected.
std::optional<std::pair<Value, Value>> time_span(const Snapshot& snapshot,
                                                 const Selection& selection);

/// In at most `max_cells`, which is at least 10. A missing bound is that of all the predicate's
/// facts, so that the cells do not depend on `where`. There is no cell if no time lies between.
Activity count_over_time(const Snapshot& snapshot, const Selection& selection,
                         std::size_t max_cells);

/// Up to `limit` facts in time order, after the first `offset`.
std::vector<Fact> select_facts(const Snapshot& snapshot, const Selection& selection,
                               std::uint64_t offset, std::size_t limit);

}  // namespace varve
