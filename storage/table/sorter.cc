#include "storage/table/sorter.h"

#include "storage/table/row_order.h"

namespace varve {

Sorter::Sorter(std::span<const Table> tables, SortBudget budget)
    : tables_(tables), budget_(std::move(budget)), runs_(tables.size()) {}

std::vector<Run> Sorter::make_runs(Batch batch) const {
  sort_unique(*tables_.front().schema, batch.rows);
  std::vector<Run> runs;
  for (const Table& table : tables_) runs.emplace_back(table, batch.rows[0], batch.rows.size());
  return runs;
}

void Sorter::add(Batch batch) {
  constexpr std::size_t kRowsWorthAThread = 10'000;
  constexpr std::size_t kMostBatchesInFlight = 2;
  if (budget_.threads.threads() == 1 || batch.rows.size() < kRowsWorthAThread) {
    return keep(make_runs(std::move(batch)));
  }
  wait_for_all_but(kMostBatchesInFlight - 1);
  sorting_.push_back(budget_.threads.start(
      [this, rows = std::move(batch)]() mutable { return make_runs(std::move(rows)); }));
}

void Sorter::wait_for_all_but(std::size_t most) {
  for (; sorting_.size() > most; sorting_.pop_front()) keep(sorting_.front().get());
}

void Sorter::keep(std::vector<Run> runs) {
  for (std::size_t i = 0; i < runs.size(); ++i) {
    memory_ += runs[i].memory();
    runs_[i].push_back(std::move(runs[i]));
  }
  if (memory_ > budget_.memory) move_runs_to_file();
}

void Sorter::spill() {
  wait_for_all_but(0);
  if (memory_ > budget_.memory / 64) move_runs_to_file();
}

void Sorter::move_runs_to_file() {
  if (!file_) file_ = std::make_shared<File>(File::temporary(budget_.folder));
  for (std::vector<Run>& runs : runs_) {
    for (Run& run : runs) run.spill(file_, file_size_);
  }
  memory_ = 0;
}

Changed Sorter::merge_into(Store& store, SegmentId segment, const MergeOptions& options) {
  wait_for_all_but(0);
  const Changed changed = merge_runs(store, segment, tables_[0], std::move(runs_[0]), options);
  for (std::size_t i = 1; i < tables_.size() && changed.rows > 0; ++i) {
    merge_runs(store, segment, tables_[i], std::move(runs_[i]), options);
  }
  return changed;
}

}  // namespace varve
