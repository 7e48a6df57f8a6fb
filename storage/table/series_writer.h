#pragma once

#include <functional>
#include <optional>
#include <string>

#include "storage/table/chunk.h"

namespace varve {

/// Cuts a stream of rows in time order into the chunks of one series, and numbers their parts.
class SeriesWriter {
 public:
  using Output = std::function<void(std::string key, std::string chunk)>;

  SeriesWriter(const Table& table, Output output);

  /// Begins a stretch of `series` that shares no time with any chunk left in the store.
  void start(std::string_view series);
  /// The row may be of any pool. Its key slots are not read.
  void add(const Word* row);
  /// Whether a finished chunk that begins at `time` may follow.
  bool can_add_chunk(Word time) const { return rows_.empty() || rows_.back()[0] < time; }
  void add_chunk(std::string chunk);
  bool holds_rows() const { return !rows_.empty(); }
  void finish() { write(false); }

 private:
  void write(bool keep_last_chunk);
  void emit(std::string chunk);

  const Table& table_;
  Output output_;
  std::vector<std::size_t> blob_slots_;
  std::string series_;
  Pool pool_;
  Rows rows_;
  std::size_t pool_limit_ = 0;
  std::optional<TimeRange> last_chunk_;
  std::uint32_t part_ = 0;
};

}  // namespace varve
