#pragma once

#include <functional>
#include <vector>

#include "storage/store/store.h"
#include "storage/table/run.h"

namespace varve {

struct MergeOptions {
  bool erase = false;  ///< Take the runs' rows out of the table.
  /// The time of the table's latest row, or anything later. Nothing if it is empty.
  std::optional<Word> stored_until = kMaxTime;
  /// Called after each chunk written, to spill the store or to give up by throwing.
  std::function<void()> pace;
};

/// The rows that were not in the table and now are, or the reverse.
struct Changed {
  std::uint64_t rows = 0;
  TimeRange times = kNoTime;

  void add(std::uint64_t count, TimeRange range) {
    rows += count;
    times = {std::min(times.first, range.first), std::max(times.last, range.last)};
  }
};

/// The one way in which rows get into a table. Rewrites only the chunks that change, and tops up
/// a small last chunk, so that many small writes leave the table as one large write would.
///
/// Rows of one time that come from several runs, or meet stored rows, must be sorted in each.
/// No key is read after it has been written, so `pace` may spill.
Changed merge_runs(Store& store, SegmentId segment, const Table& table, std::vector<Run> runs,
                   const MergeOptions& options);

}  // namespace varve
