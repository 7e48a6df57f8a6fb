#include "engine/bulk/flusher.h"

#include "storage/base/assert.h"
#include "storage/base/sizes.h"

namespace varve {

std::vector<Flusher::Job> Flusher::jobs() const {
  std::vector<Job> jobs;
  for (PredicateId p = 0; p < facts_.relations.size(); ++p) {
    Relation& relation = facts_.relations[p];
    if (!relation.is_derived || relation.flushed == relation.log.size()) continue;
    VARVE_ASSERT(!relation.touched);  // Or the moment is not over, and its rows may yet be undone.
    jobs.push_back({p, &relation.log, &relation.flushed});
  }
  for (Schedule::Queue& queue : schedule_.queues) {
    if (queue.flushed < queue.rows.size())
      jobs.push_back({queue.predicate, &queue.rows, &queue.flushed});
  }
  return jobs;
}

std::size_t Flusher::unflushed_bytes() const {
  std::size_t bytes = 0;
  for (const Job& job : jobs()) bytes += job.rows() * job.log->width() * sizeof(Word);
  return bytes;
}

void Flusher::flush(Moment end, Which which) {
  const Layout& layout = facts_.layout();
  std::vector<Job> due = jobs();
  std::erase_if(due, [&](const Job& job) {
    const bool is_indexed = layout.tables(job.predicate).size() > 1;
    return which != Which::All && job.rows() < (is_indexed ? 2 : 1) * sizes.flush;
  });
  const bool waiting_is_due = waiting_.unflushed() >= (which == Which::All ? 1 : sizes.flush);
  if (due.empty() && !waiting_is_due) return;

  WriteContext context = tables_.write_context();
  std::vector<Run> runs(due.size());
  const auto encode = [&](std::size_t i, std::size_t) {
    const Job& job = due[i];
    runs[i] =
        make_run(layout.primary(job.predicate), (*job.log)[*job.flushed], job.rows(), context);
  };
  std::size_t rows = 0;
  for (const Job& job : due) rows += job.rows();
  if (rows >= sizes.slice) {
    context.threads.for_each(due.size(), encode);
  } else {
    for (std::size_t i = 0; i < due.size(); ++i) encode(i, 0);
  }

  for (std::size_t i = 0; i < due.size(); ++i) {
    const Job& job = due[i];
    tables_.write(layout.primary(job.predicate).id, std::move(runs[i]), end, context);
    *job.flushed = job.log->size();
    facts_.relations[job.predicate].seal();
    facts_.allow_trimming(job.predicate, end);
  }
  if (waiting_is_due) {
    const Rows items = waiting_.take_unflushed();
    const Table& table = Layout::waiting();
    tables_.write(table.id, make_run(table, items[0], items.size(), context), end, context);
  }
  schedule_.tidy();
}

}  // namespace varve
