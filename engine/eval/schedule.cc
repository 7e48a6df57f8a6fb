#include "engine/eval/schedule.h"

#include <algorithm>

#include "storage/base/assert.h"

namespace varve {

Schedule::Schedule(const Layout& layout) {
  for (PredicateId p = kFirstDeclared; p < layout.program().predicates.size(); ++p) {
    if (layout.lead(p) == 0) continue;
    queues.push_back({p, layout.lead(p), RowLog(layout.primary(p).schema->width())});
  }
}

Schedule::Queue* Schedule::queue_of(PredicateId predicate) {
  const auto found = std::ranges::lower_bound(queues, predicate, {}, &Queue::predicate);
  return found != queues.end() && found->predicate == predicate ? &*found : nullptr;
}

std::optional<Word> Schedule::next_due() const {
  std::optional<Word> next;
  for (const Queue& queue : queues) {
    if (queue.delivered == queue.rows.size()) continue;
    next = std::min(next.value_or(kMaxTime), queue.rows[queue.delivered][0]);
  }
  return next;
}

void Schedule::seal() {
  for (Queue& queue : queues) queue.rows.seal();
}

void Schedule::undo_from(Moment moment) {
  for (Queue& queue : queues) {
    queue.rows.truncate(queue.rows.count_before(moment + queue.lead));
    queue.rows.seal();
    queue.delivered = std::min(queue.delivered, queue.rows.count_before(moment));
    VARVE_ASSERT(queue.flushed <= queue.rows.size());
  }
}

void Schedule::tidy() {
  for (Queue& queue : queues) {
    const std::size_t spent = std::min(queue.flushed, queue.delivered);
    if (spent == 0 || 2 * spent < queue.rows.size()) continue;
    RowLog rest(queue.rows.width());
    rest.append(queue.rows[spent], queue.rows.size() - spent);
    rest.seal();
    queue = {queue.predicate, queue.lead, std::move(rest), queue.delivered - spent,
             queue.flushed - spent};
  }
}

void Schedule::clear() {
  for (Queue& queue : queues) {
    queue.rows.clear();
    queue.delivered = queue.flushed = 0;
  }
}

std::size_t Schedule::memory() const {
  std::size_t bytes = 0;
  for (const Queue& queue : queues) bytes += queue.rows.memory();
  return bytes;
}

}  // namespace varve
