#include "engine/search/candidate.h"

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

Candidate::Candidate(const ProgramPlan& plan, const Forest& forest, Segments& segments,
                     std::size_t budget, ThreadPool& threads)
    : facts(
          forest.layout(), [this](PredicateId p) { return forest_.facts(path_, p); }, budget,
          plan.frame.windows, threads.threads()),
      schedule(forest.layout()),
      plan_(plan),
      forest_(forest),
      budget_(budget),
      threads_(threads),
      flusher_(facts, waiting, schedule, segments, !plan.policy.steps_back()),
      kept_(plan.program.predicates.size()),
      recalled_(kept_.size()),
      too_large_(kept_.size(), UINT64_MAX) {
  // Each shard looks at the keys of all rows, so there is little to gain from very many.
  facts.add_indexes(plan.indexes, std::min<std::size_t>(threads.threads(), 8));
  for (Relation& relation : facts.relations)
    relation.keeps_log |= plan.policy.steps_back() && !relation.is_looked_up;
  for (const TableId table : forest.ledger().state.kept)
    kept_[forest.layout().predicate_of(table)] = true;
}

void Candidate::resume(PathId path) {
  const Moment next = forest_.paths[path].next;
  if (next != position_) return reset(path, next);
  path_ = path;
  VARVE_AUDIT(agrees_with_store(path));
  feeds_.seek(first_time_from(next));
}

/// Whether the path's stored facts since the origin are exactly the rows that memory has flushed.
bool Candidate::agrees_with_store(PathId path) const {
  for (PredicateId p = 0; p < facts.relations.size(); ++p) {
    const Relation& relation = facts.relations[p];
    if (!relation.is_derived || !relation.keeps_log || kept_[p]) continue;
    const Table& primary = forest_.layout().primary(p);
    const Moment computed_at = forest_.layout().static_moment(p);
    if (computed_at < facts.origin()) continue;
    const TimeRange times =
        computed_at == kAfterAll ? times_between(facts.origin(), position_) : TimeRange{};
    const FactSource stored = forest_.facts(path, p);
    if (count_facts(stored, primary, times) != relation.flushed) return false;
    if (relation.flushed == 0) continue;
    const std::string last = encode_row(*primary.schema, relation.log[relation.flushed - 1]);
    if (!contains_fact(stored, primary, last)) return false;
  }
  return true;
}

void Candidate::step_back(Moment moment) {
  facts.forget_windows_from(moment);
  if (moment >= position_) return;
  if (!plan_.policy.steps_back() || moment < facts.origin()) {
    // Memory cannot go back that far, so the next resume() starts afresh from the store.
    position_ = kBeforeAll;
    return;
  }
  facts.undo_from(moment);
  waiting.undo_from(moment);
  const RowLog& times = facts.relations[kNow].log;
  last_time_point_ = times.size() > 0 ? times[times.size() - 1][0] : last_before_origin_;
  position_ = moment;
}

void Candidate::reset(PathId path, Moment origin) {
  facts.reset(origin, std::exchange(path_, path) == path);
  for (PredicateId p = 0; p < kept_.size() && !plan_.policy.steps_back(); ++p) {
    facts.allow_trimming(p, plan_.program.predicates[p].input ? kAfterAll : origin);
  }
  waiting.clear();
  schedule.clear();
  position_ = origin;
  if (!plan_.program.predicates[kNow].from_bulk) {
    last_time_point_ = last_before_origin_ =
        outermost_time(facts.stored_facts(kNow), forest_.layout().primary(kNow), true);
  }
  add_feeds();
  feeds_.seek(first_time_from(origin));
}

void Candidate::flush() {
  if (position_ != kBeforeAll) flusher_.flush(path_, position_, Flusher::Which::All);
}

void Candidate::flush_plentiful() {
  VARVE_ASSERT(!plan_.policy.steps_back());
  const bool crowded = flusher_.unflushed_bytes() > std::max<std::size_t>(budget_ / 4, 1 << 20);
  flusher_.flush(path_, position_, crowded ? Flusher::Which::All : Flusher::Which::Plentiful);
}

bool Candidate::spare_lookups() {
  facts.tend_filters(threads_);
  for (PredicateId p = 0; p < kept_.size(); ++p) {
    const Predicate& predicate = plan_.program.predicates[p];
    const bool timed = predicate.schema.timed;
    if (timed && plan_.policy.steps_back()) continue;
    const std::size_t room = budget_ / 8 * 7 - std::min(memory(), budget_ / 8 * 7);
    const std::uint64_t rows =
        rows_worth_recalling(facts, p, timed ? std::min(room, budget_ / 3) : room);
    if (rows == 0 || too_large_[p] <= rows) continue;
    if (timed && !predicate.input) flush();
    if (!recall_rows(p, rows, budget_)) return false;
  }
  return true;
}

bool Candidate::recall_rows(PredicateId p, std::uint64_t rows, std::size_t budget) {
  const Predicate& predicate = plan_.program.predicates[p];
  const SlotMask slots = predicate.input ? plan_.slots_read[p] : kAllSlots;
  const bool fits = recall(facts, p, rows, position_, slots, budget, threads_);
  recalled_[p] = fits && predicate.schema.timed ? rows : 0;
  if (!fits) too_large_[p] = rows;
  return fits;
}

void Candidate::evict() {
  flush();
  facts.clear_pool();
  reset(path_, position_);
  // What was worth recalling after the last eviction will be so again.
  for (PredicateId p = 0; p < kept_.size(); ++p) {
    const std::uint64_t rows = std::exchange(recalled_[p], 0);
    if (rows > 0 && !facts.relations[p].on_disk.empty() && !recall_rows(p, rows, budget_ / 3 * 2))
      return evict();
  }
  facts.tend_filters(threads_);
}

FactSource Candidate::feed_source(PredicateId predicate) const {
  if (facts.relations[predicate].is_looked_up &&
      plan_.drives[predicate] == ProgramPlan::Drives::OwnEntity) {
    return forest_.ledger().narrowed(facts.stored_facts(predicate), predicate, forest_.entity());
  }
  if (plan_.program.predicates[predicate].input) return facts.stored_facts(predicate);
  const Moment known_until = std::max(facts.origin(), kept_[predicate] ? kept_until() : kBeforeAll);
  // What is scheduled from then on is in the store too before long, but comes from the Schedule.
  const Moment end = known_until + (known_until > kMinTime ? plan_.scheduling[predicate].lead : 0);
  return forest_.derived_facts(forest_.segment_of(path_), end, predicate);
}

bool Candidate::is_fed(PredicateId p) const {
  const std::vector<Predicate>& predicates = plan_.program.predicates;
  if (!predicates[p].schema.timed) return false;
  if (facts.relations[p].is_looked_up) return plan_.drives[p] != ProgramPlan::Drives::None;
  if (!makes_time_points(forest_.layout(), p)) return kept_[p] && plan_.is_read(p);
  // It makes them even if no rule reads it.
  return plan_.is_read(p) || !predicates[kNow].from_bulk;
}

void Candidate::add_feeds() {
  feeds_.clear();
  for (PredicateId p = 0; p < kept_.size(); ++p) {
    const Predicate& predicate = plan_.program.predicates[p];
    if (!is_fed(p)) continue;
    const SlotMask slots = predicate.input || !plan_.is_read(p) ? plan_.slots_read[p] : kAllSlots;
    feeds_.add(p, [this, p, slots](Word from, Rows& rows) {
      return Scan(feed_source(p), forest_.layout().primary(p), nullptr,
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
    return read_waiting(forest_, forest_.segment_of(path_), facts.origin(), from, facts.pool, rows);
  });
}

std::optional<Moment> Candidate::next_moment() const {
  if (position_ < kMinTime) return position_;
  if (position_ > kMaxTime) return std::nullopt;
  std::optional<Moment> next;
  for (const std::optional<Word> time :
       {feeds_.next_time(), waiting.next_due(static_cast<Word>(position_)), schedule.next_due()}) {
    if (time && (!next || *time < *next)) next = *time;
  }
  return next;
}

const std::vector<bool>* Candidate::kept_at(Moment moment) const {
  return moment < kept_until() ? &kept_ : nullptr;
}

bool Candidate::deliver(Moment moment, Saturator& saturator, std::vector<Word>& choices) {
  VARVE_ASSERT(position_ != kBeforeAll && position_ <= moment);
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
    const std::optional<PredicateId> fact =
        read_fact_item(forest_.layout(), item, facts.pool, row_);
    fact ? saturator.insert(*fact, row_.data()) : choices.push_back(item);
  }
  return any || items_.size() > choices.size();
}

void Candidate::add_future_fact(Moment origin, PredicateId predicate, const Word* row) {
  if (Schedule::Queue* queue = schedule.queue_of(predicate)) {
    VARVE_ASSERT(row[0] == origin + queue->lead);
    const bool is_stored = kept_[predicate] && kept_at(origin) != nullptr;
    if (!is_stored) queue->rows.insert(row);
    return;
  }
  waiting.add(row[0], origin, fact_item(forest_.layout(), predicate, row, facts.pool));
}

std::size_t Candidate::most_rows_next(Word time) const {
  return feeds_.next_time() == time ? feeds_.most_rows_next() : 0;
}

Word Candidate::time_after(std::size_t rows) const {
  Word last = feeds_.time_after(rows, ParallelJoins::kLeastRows);
  for (const Schedule::Queue& queue : schedule.queues) {
    if (queue.delivered + rows <= queue.rows.size()) {
      last = std::min(last, queue.rows[queue.delivered + rows - 1][0]);
    }
  }
  return last;
}

void Candidate::deliver_stride(Word last, LevelEvaluator& evaluator) {
  feeds_.deliver_through(last, [&](PredicateId p, const Word* rows, std::size_t count) {
    if (p == kWaitingFeed) return evaluator.add_stored_items(rows, count);
    facts.relations[p].log.append(rows, count);
    if (plan_.scheduling[p].lead == 0) rows_fed_ += count;
  });
}

void Candidate::feed_again_from(Word first, std::uint64_t rows_fed) {
  feeds_.seek(first);
  rows_fed_ = rows_fed;
}

void Candidate::deliver_static(Moment moment, Saturator& saturator) {
  for (PredicateId p = kFirstDeclared; p < kept_.size(); ++p) {
    const Predicate& predicate = plan_.program.predicates[p];
    const bool is_stored = predicate.input || (kept_[p] && kept_at(moment) != nullptr);
    if (predicate.schema.timed ? !predicate.input && moment == kStaticMoment
                               : !is_stored && plan_.static_moments[p] == moment) {
      insert_written_facts(moment, p, saturator);
    }
    if (!is_stored || plan_.static_moments[p] != moment || facts.relations[p].is_looked_up)
      continue;
    // What only later rules read stays on disk, and is looked up by key.
    facts.relations[p].on_disk = plan_.first_read[p] == moment ? kNoTime : TimeRange{0, 0};
    if (plan_.first_read[p] != moment) continue;
    Scan scan(feed_source(p), forest_.layout().primary(p), nullptr);
    for (Rows rows; scan.next(facts.pool, rows);) saturator.append(p, rows[0], rows.size());
  }
}

void Candidate::insert_written_facts(Moment moment, PredicateId p, Saturator& saturator) {
  const Predicate& predicate = plan_.program.predicates[p];
  row_.resize(predicate.schema.width());
  for (const std::string& fact : predicate.facts) {
    const std::string& entity = forest_.entity();
    if (!entity.empty() && encoded_slots(predicate.schema, fact, predicate.entity) != entity)
      continue;
    decode_row(predicate.schema, fact, facts.pool, row_.data());
    predicate.schema.timed ? add_future_fact(moment, p, row_.data())
                           : saturator.insert(p, row_.data());
  }
}

void Candidate::complete(Moment moment, bool is_time_point) {
  position_ = moment + 1;
  if (is_time_point) last_time_point_ = static_cast<Word>(moment);
}

}  // namespace varve
