#include "engine/search/flusher.h"

#include "storage/base/assert.h"

namespace varve {

void Flusher::flush(Moment end) {
  finish();
  gather(end, false);
  encode();
  write();
  for (Relation* relation : drained_) relation->seal();
}

void Flusher::begin(Moment end) {
  if (threads_.threads() < 2) return flush(end);
  finish();
  gather(end, true);
  for (Relation* relation : drained_) relation->seal();
  encoding_ = threads_.start([this] { encode(); });
}

void Flusher::finish() {
  if (!encoding_.pending()) return;
  encoding_.get();
  write();
}

void Flusher::gather(Moment end, bool copy) {
  path_ = facts_.path();
  end_ = end;
  drained_.clear();
  for (PredicateId p = 0; p < facts_.relations.size(); ++p) {
    Relation& relation = facts_.relations[p];
    const RowLog& log = relation.log;
    if (!relation.is_derived || relation.flushed == log.size()) continue;
    VARVE_ASSERT(!relation.touched);  // Or the moment is not over, and its rows may yet be undone.
    Job& job = jobs_.emplace_back(Job{facts_.ledger().layout().tables(p), log[relation.flushed],
                                      log.size() - relation.flushed, log[log.size() - 1][0],
                                      Rows(log.width())});
    if (copy) job.copy.append(job.rows, job.count);
    relation.flushed = log.size();
    drained_.push_back(&relation);
  }
  if (Rows rows = waiting_.take_unflushed(); !rows.empty()) {
    jobs_.push_back(
        {{&Layout::waiting(), 1}, nullptr, rows.size(), rows.back()[0], std::move(rows)});
  }
}

void Flusher::encode() {
  constexpr std::size_t kRowsWorthAThread = 20'000;
  std::vector<std::pair<Job*, std::size_t>> tasks;
  std::size_t rows = 0;
  for (Job& job : jobs_) {
    job.runs.resize(job.tables.size());
    for (std::size_t i = 0; i < job.tables.size(); ++i) tasks.emplace_back(&job, i);
    rows += job.count * job.tables.size();
  }
  const auto encode_table = [&](std::size_t task, std::size_t /*lane*/) {
    const auto [job, i] = tasks[task];
    job->runs[i] = Run(job->tables[i], job->copy.empty() ? job->rows : job->copy[0], job->count);
  };
  if (rows >= 2 * kRowsWorthAThread) return threads_.for_each(tasks.size(), encode_table);
  for (std::size_t task = 0; task < tasks.size(); ++task) encode_table(task, 0);
}

void Flusher::write() {
  last_chunks_ = 0;
  for (Job& job : jobs_) {
    for (const Run& run : job.runs) last_chunks_ += run.chunks();
    segments_.write(path_, job.tables, job.runs, job.last);
  }
  if (!jobs_.empty()) segments_.extend(path_, end_);
  jobs_.clear();
  written_path_ = path_;
  written_ = end_;
}

}  // namespace varve
