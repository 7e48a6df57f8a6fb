#pragma once

#include <vector>

#include "engine/eval/key_index.h"
#include "storage/table/table.h"

namespace varve {

/// The facts of one predicate that are in memory. Positions in the log, in order:
///
///   flushed         the rows before it have gone to the store
///   log.sealed()   the current moment's rows begin
///   delta          the rows that the last round added begin
///   visible        rules see the rows before it; the rest are the running round's
struct Relation {
  explicit Relation(std::size_t width) : log(width), excluded(width) {}

  RowLog log;
  std::size_t flushed = 0;
  std::size_t delta = 0;
  std::size_t visible = 0;
  std::size_t checked = 0;  ///< The `fail` rules have seen the rows before it.
  /// Atoms of the current moment that the candidate chose to leave out.
  RowLog excluded;

  std::vector<KeyIndex*> present_indexes;
  std::vector<KeyIndex*> history_indexes;
  /// The times whose facts are not in memory, but on disk. Lookups read those through the
  /// FactCache.
  TimeRange on_disk = kNoTime;
  std::uint64_t rows_seen = 0;  ///< Since those, whether or not the log still has them.
  bool keeps_log = false;       ///< A rule scans it with no key.
  bool is_derived =
      false;  ///< Else its rows come from the store or the Schedule, and need no flush.
  /// All its history is on disk, and its log has only the rows that drive rules.
  bool is_looked_up = false;
  bool touched = false;  ///< At the current moment.

  /// While a stride is computed: where its rows begin, and whether all of them are there. Each
  /// machine then finds the rows of its own current moment among them.
  std::size_t stride_start = 0;
  bool is_ahead = false;

  /// Drops the rows from `size` on.
  void truncate(std::size_t size) {
    if (size == log.size()) return;
    for (KeyIndex* index : history_indexes) index->retreat(log, size);
    const bool whole_moment = size <= log.sealed();
    for (KeyIndex* index : present_indexes) {
      whole_moment ? index->clear() : index->retreat(log, size);
      if (whole_moment) index->resume_at(size);
    }
    log.truncate(size);
    flushed = std::min(flushed, size);
    delta = visible = checked = size;
  }

  /// Ends the current moment.
  void seal() {
    for (KeyIndex* index : history_indexes) index->follow(log, log.size());
    rows_seen += log.size() - log.sealed();
    log.seal();
    if (!is_derived) flushed = log.size();
    if (!keeps_log && flushed == log.size()) {
      log.clear(is_ahead ? SIZE_MAX : 64 << 10);  // The next stride will be as large.
      flushed = 0;
      for (KeyIndex* index : history_indexes) index->resume_at(0);
    }
    for (KeyIndex* index : present_indexes) {
      index->clear();
      index->resume_at(log.size());
    }
    delta = visible = checked = log.size();
  }
};

}  // namespace varve
