#pragma once

#include <memory>
#include <vector>

#include "storage/table/row_order.h"
#include "storage/table/run.h"

namespace varve {

/// Merges the runs of one table, series by series, with one chunk of each run in memory. Chunks
/// are decoded only when a row is asked for, so one that overlaps no other can be passed on whole.
class RunMerger {
 public:
  RunMerger(const Table& table, std::vector<Run> runs);

  /// Steps to the first series, and once that is done() to the next.
  bool next_series();
  const std::string& key() const { return key_; }

  bool done() const { return current_.empty(); }
  /// Of the next row.
  Word time() const { return current_.front()->time(); }
  /// The next row, valid until pop(). Its key slots are 0.
  const Word* row();
  /// Also drops the row's repeats in other runs.
  void pop();

  /// The next chunk, if none of it has been read and no other run has a row in its times.
  std::optional<std::string_view> lone_chunk() const;
  void pop_chunk();
  /// Whether only one run has rows left in this series.
  bool single() const { return current_.size() == 1; }

 private:
  struct Source {
    Run run;
    ChunkHeader header;
    Pool pool;
    Rows rows;  // Empty until the chunk is decoded.
    std::size_t next = 0;

    Word time() const { return rows.empty() ? header.times.first : rows[next][0]; }
  };

  const Word* head(Source& source) const;
  bool later(Source* a, Source* b) const;
  Source* take_first();
  void push(Source* source);
  void step_row(Source* source);
  void step_chunk(Source* source);

  const Table& table_;
  RowOrder order_;
  std::vector<std::unique_ptr<Source>> sources_;
  std::vector<Source*> waiting_;  // A heap by key: the runs that are at a later series.
  std::vector<Source*> current_;  // A heap by next row.
  std::string key_;
};

}  // namespace varve
