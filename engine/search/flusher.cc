#include "engine/search/flusher.h"

#include <atomic>

namespace varve {

void Flusher::flush(Moment end) {
  finish();
  gather(end, false);
  encode(threads_);
  write();
  for (Relation* relation : drained_) relation->seal();
}

void Flusher::begin(Moment end) {
  if (threads_ < 2) return flush(end);
  finish();
  gather(end, true);
  for (Relation* relation : drained_) relation->seal();
  encoding_ = std::async(std::launch::async, [this] { encode(threads_ - 1); });
}

void Flusher::finish() {
  if (!encoding_.valid()) return;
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

void Flusher::encode(std::size_t threads) {
  constexpr std::size_t kRowsWorthAThread = 20'000;
  std::vector<std::pair<Job*, std::size_t>> tasks;
  std::size_t rows = 0;
  for (Job& job : jobs_) {
    job.runs.resize(job.tables.size());
    for (std::size_t i = 0; i < job.tables.size(); ++i) tasks.emplace_back(&job, i);
    rows += job.count * job.tables.size();
  }
  std::atomic<std::size_t> next = 0;
  const auto work = [&] {
    for (std::size_t task = next++; task < tasks.size(); task = next++) {
      const auto [job, i] = tasks[task];
      job->runs[i] = Run(job->tables[i], job->copy.empty() ? job->rows : job->copy[0], job->count);
    }
  };
  std::vector<std::future<void>> helpers;
  while (helpers.size() + 1 < std::min({threads, tasks.size(), rows / kRowsWorthAThread})) {
    helpers.push_back(std::async(std::launch::async, work));
  }
  work();
  for (std::future<void>& helper : helpers) helper.get();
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
