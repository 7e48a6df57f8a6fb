#pragma once

#include <deque>
#include <span>
#include <vector>

#include "storage/base/thread_pool.h"
#include "storage/table/merge.h"

namespace varve {

struct SortBudget {
  std::size_t memory = 0;  ///< For the encoded runs; past it they go to a temporary file.
  ThreadPool& threads;
  std::filesystem::path folder;
};

/// An external sort of one predicate's rows into all its tables. Each batch becomes one run a
/// table, on another thread while the caller reads on. Input that is in time order already is
/// encoded just once, since merge_runs passes its chunks on whole.
class Sorter {
 public:
  /// `tables` must outlive the sorter.
  Sorter(std::span<const Table> tables, SortBudget budget);

  void add(Batch batch);
  /// Moves what was added so far out of memory, to make room for another sorter.
  void spill();
  /// Returns what changed in the first table.
  Changed merge_into(Store& store, SegmentId segment, const MergeOptions& options);

 private:
  std::vector<Run> make_runs(Batch batch) const;
  void keep(std::vector<Run> runs);
  void wait_for_all_but(std::size_t most);
  void move_runs_to_file();

  std::span<const Table> tables_;
  SortBudget budget_;
  std::vector<std::vector<Run>> runs_;  // For each table.
  std::size_t memory_ = 0;
  std::shared_ptr<File> file_;
  std::uint64_t file_size_ = 0;
  std::deque<Task<std::vector<Run>>> sorting_;
};

}  // namespace varve
