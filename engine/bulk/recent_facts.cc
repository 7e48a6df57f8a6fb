#include "engine/bulk/recent_facts.h"

#include <array>
#include <utility>

#include "engine/eval/recall.h"
#include "engine/state/time_points.h"
#include "storage/base/assert.h"
#include "storage/base/sizes.h"

namespace varve {
namespace {

Word first_time_from(Moment moment) {
  return static_cast<Word>(std::clamp<Moment>(moment, kMinTime, kMaxTime));
}

}  // namespace

RecentFacts::RecentFacts(const ProgramPlan& plan, const Ledger& ledger, BulkTables& tables,
                         std::size_t budget, ThreadPool& threads)
    : facts(
          ledger.bulk_layout(), [&ledger](PredicateId p) { return ledger.bulk_facts(p); }, budget,
          plan.frame.windows, threads.threads()),
      schedule(ledger.bulk_layout()),
      plan_(plan),
      ledger_(ledger),
      budget_(budget),
      threads_(threads),
      flusher_(facts, waiting, schedule, tables),
      kept_(plan.program.predicates.size()),
      recalled_(kept_.size()),
      too_large_(kept_.size(), UINT64_MAX) {
  facts.past_reads = totalled_reads(ledger);
  // Each shard looks at the keys of all rows, so there is little to gain from very many.
  facts.add_indexes(plan.indexes, std::min<std::size_t>(threads.threads(), 8));
  for (const TableId table : ledger.state.kept)
    kept_[ledger.bulk_layout().predicate_of(table)] = true;
  reset(ledger.bulk.next);
}

void RecentFacts::reset(Moment origin) {
  facts.reset(origin, true);
  for (PredicateId p = 0; p < kept_.size(); ++p)
    facts.allow_trimming(p, plan_.program.predicates[p].input ? kAfterAll : origin);
  waiting.clear();
  schedule.clear();
  position_ = origin;
  last_time_point_ = outermost_time(facts.stored_facts(kNow), facts.layout().primary(kNow), true);
  add_feeds();
  feeds_.seek(first_time_from(origin));
}

void RecentFacts::look_ahead_again() {
  VARVE_ASSERT(position_ == ledger_.bulk.next);
  facts.drop_views();
  add_feeds();
  feeds_.seek(first_time_from(position_));
}

void RecentFacts::flush() { flusher_.flush(position_, Flusher::Which::All); }

void RecentFacts::flush_plentiful() {
  const bool crowded = flusher_.unflushed_bytes() > std::max<std::size_t>(budget_ / 4, 1 << 20);
  flusher_.flush(position_, crowded ? Flusher::Which::All : Flusher::Which::Plentiful);
}

bool RecentFacts::spare_lookups() {
  facts.tend_filters(threads_);
  for (PredicateId p = 0; p < kept_.size(); ++p) {
    const Predicate& predicate = plan_.program.predicates[p];
    const bool timed = predicate.schema.timed;
    const std::size_t room = budget_ / 8 * 7 - std::min(memory(), budget_ / 8 * 7);
    const std::uint64_t rows =
        rows_worth_recalling(facts, p, timed ? std::min(room, budget_ / 3) : room);
    if (rows == 0 || too_large_[p] <= rows) continue;
    if (timed && !predicate.input) flush();
    if (!recall_rows(p, rows, budget_)) return false;
  }
  return true;
}

bool RecentFacts::recall_rows(PredicateId p, std::uint64_t rows, std::size_t budget) {
  const Predicate& predicate = plan_.program.predicates[p];
  const SlotMask slots = predicate.input ? plan_.slots_read[p] : kAllSlots;
  const bool fits = recall(facts, p, rows, position_, slots, budget, threads_);
  recalled_[p] = fits && predicate.schema.timed ? rows : 0;
  if (!fits) too_large_[p] = rows;
  return fits;
}

void RecentFacts::evict() {
  flush();
  facts.clear_pool();
  reset(position_);
  // What was worth recalling after the last eviction will be so again.
  for (PredicateId p = 0; p < kept_.size(); ++p) {
    const std::uint64_t rows = std::exchange(recalled_[p], 0);
    if (rows > 0 && !facts.relations[p].on_disk.empty() && !recall_rows(p, rows, budget_ / 3 * 2))
      return evict();
  }
  facts.tend_filters(threads_);
}

FactSource RecentFacts::feed_source(PredicateId predicate) const {
  if (plan_.program.predicates[predicate].input) return facts.stored_facts(predicate);
  const Moment known_until = std::max(facts.origin(), kept_[predicate] ? kept_until() : kBeforeAll);
  // What is scheduled from then on is in the store too before long, but comes from the Schedule.
  const Moment end = known_until + (known_until > kMinTime ? plan_.scheduling[predicate].lead : 0);
  return ledger_.derived_facts(predicate, end);
}

bool RecentFacts::is_fed(PredicateId p) const {
  // One that makes time points does so even if no rule reads it.
  return makes_time_points(facts.layout(), p) ||
         (plan_.program.predicates[p].schema.timed && kept_[p] && plan_.is_read(p));
}

void RecentFacts::add_feeds() {
  feeds_.clear();
  for (PredicateId p = 0; p < kept_.size(); ++p) {
    const Predicate& predicate = plan_.program.predicates[p];
    if (!is_fed(p)) continue;
    const SlotMask slots = predicate.input || !plan_.is_read(p) ? plan_.slots_read[p] : kAllSlots;
    feeds_.add(p, [this, p, slots](Word from, Rows& rows) {
      return Scan(feed_source(p), facts.layout().primary(p), nullptr,
                  {.times = {from, kMaxTime},
                   .slots = slots,
                   .whole_times = true,
                   .threads = &threads_,
                   .least_rows = feed_batch_})
          .next(facts.pool, rows);
    });
  }
  if (facts.origin() == kStaticMoment) return;
  feeds_.add(kWaitingFeed, [this](Word from, Rows& rows) {
    return read_waiting(ledger_, facts.origin(), from, facts.pool, rows);
  });
}

std::optional<Moment> RecentFacts::next_moment() const {
  if (position_ < kMinTime) return position_;
  if (position_ > kMaxTime) return std::nullopt;
  std::optional<Moment> next;
  for (const std::optional<Word> time :
       {feeds_.next_time(), waiting.next_due(static_cast<Word>(position_)), schedule.next_due()}) {
    if (time && (!next || *time < *next)) next = *time;
  }
  return next;
}

const std::vector<bool>* RecentFacts::kept_at(Moment moment) const {
  return moment < kept_until() ? &kept_ : nullptr;
}

bool RecentFacts::deliver(Moment moment, Saturator& saturator) {
  VARVE_ASSERT(position_ <= moment);
  position_ = moment;
  if (!is_time(moment)) {
    deliver_static(moment, saturator);
    return true;
  }
  const auto time = static_cast<Word>(moment);
  bool any = false;
  const auto take = [&](PredicateId p, const Word* rows, std::size_t count) {
    any = true;
    if (plan_.is_read(p)) saturator.append(p, rows, count);
    if (plan_.scheduling[p].lead == 0) {
      rows_fed_ += count;
    } else if (!kept_[p] || kept_at(moment) == nullptr) {
      saturator.credit_derived(count);
    }
  };
  items_.clear();
  feeds_.deliver_through(time, [&](PredicateId p, const Word* rows, std::size_t count) {
    if (p != kWaitingFeed) return take(p, rows, count);
    for (std::size_t i = 0; i < count; ++i) items_.push_back(rows[i * (kItemSlot + 1) + kItemSlot]);
  });
  for (Schedule::Queue& queue : schedule.queues) {
    const std::size_t first = std::exchange(queue.delivered, queue.due_through(time));
    if (first < queue.delivered) take(queue.predicate, queue.rows[first], queue.delivered - first);
  }
  if (waiting.size() > 0) waiting.collect_due(time, items_);
  for (const Word& item : items_) {
    const PredicateId predicate = read_fact_item(facts.layout(), item, facts.pool, row_);
    saturator.insert(predicate, row_.data());
  }
  return any || !items_.empty();
}

void RecentFacts::add_future_fact(Moment origin, PredicateId predicate, const Word* row) {
  if (Schedule::Queue* queue = schedule.queue_of(predicate)) {
    VARVE_ASSERT(row[0] == origin + queue->lead);
    const bool is_stored = kept_[predicate] && kept_at(origin) != nullptr;
    if (!is_stored) queue->rows.insert(row);
    return;
  }
  waiting.add(row[0], origin, fact_item(facts.layout(), predicate, row, facts.pool));
}

std::size_t RecentFacts::most_rows_next(Word time) const {
  return feeds_.next_time() == time ? feeds_.most_rows_next() : 0;
}

Word RecentFacts::time_after(std::size_t rows) const {
  Word last = feeds_.time_after(rows, ParallelJoins::kLeastRows);
  for (const Schedule::Queue& queue : schedule.queues) {
    if (queue.delivered + rows <= queue.rows.size()) {
      last = std::min(last, queue.rows[queue.delivered + rows - 1][0]);
    }
  }
  return last;
}

void RecentFacts::deliver_stride(Word last, LevelEvaluator& evaluator) {
  feeds_.deliver_through(last, [&](PredicateId p, const Word* rows, std::size_t count) {
    if (p == kWaitingFeed) return evaluator.add_stored_items(rows, count);
    facts.relations[p].log.append(rows, count);
    if (plan_.scheduling[p].lead == 0) rows_fed_ += count;
  });
}

void RecentFacts::feed_again_from(Word first, std::uint64_t rows_fed) {
  feeds_.seek(first);
  rows_fed_ = rows_fed;
}

void RecentFacts::deliver_static(Moment moment, Saturator& saturator) {
  for (PredicateId p = kFirstDeclared; p < kept_.size(); ++p) {
    const Predicate& predicate = plan_.program.predicates[p];
    const bool is_stored = predicate.input || (kept_[p] && kept_at(moment) != nullptr);
    if (predicate.schema.timed ? !predicate.input && moment == kStaticMoment
                               : !is_stored && plan_.static_moments[p] == moment) {
      saturator.insert_written_facts(p);
    }
    if (!is_stored || plan_.static_moments[p] != moment) continue;
    // What only later rules read stays on disk, and is looked up by key.
    facts.relations[p].on_disk = plan_.first_read[p] == moment ? kNoTime : TimeRange{0, 0};
    if (plan_.first_read[p] != moment) continue;
    Scan scan(feed_source(p), facts.layout().primary(p), nullptr);
    for (Rows rows; scan.next(facts.pool, rows);) saturator.append(p, rows[0], rows.size());
  }
}

void RecentFacts::complete(Moment moment, bool is_time_point) {
  position_ = moment + 1;
  if (is_time_point) last_time_point_ = static_cast<Word>(moment);
}

}  // namespace varve
