#include "engine/bulk/bulk_run.h"

namespace varve {

BulkRun::BulkRun(BulkMemory& memory, const Transaction& txn, const RunOptions& run,
                 Watchdog::Clock::time_point start)
    : ledger_(txn.ledger),
      memory_(memory),
      recent_(memory.recent),
      watchdog_(
          memory.plan.program, txn.options, run, [this] { return recent_.memory(); },
          [this](Watchdog::Clock::time_point now) {
            committer_.note_time(now);
            meter_.show(now);
          },
          start),
      saturator_(memory.plan, recent_.facts, recent_.facts.lanes.front(), *this, watchdog_,
                 txn.threads, run.profile),
      evictor_(txn.options, recent_, saturator_),
      committer_(memory.plan, txn, recent_),
      runaway_(watchdog_),
      meter_(memory.plan, txn.options, recent_, saturator_),
      strides_(memory.plan, recent_, saturator_, watchdog_, txn.threads, run) {}

std::optional<Error> BulkRun::run(const Bounds& bounds) {
  runaway_.watch_after(bounds.last_input, std::nullopt);
  meter_.start(ledger_, bounds.pause);
  std::exchange(memory_.has_run, true) ? recent_.look_ahead_again()
                                       : committer_.restore_windows(ledger_.bulk.next);
  std::optional<Error> stop = watchdog_.watch([&] { advance(bounds); });
  committer_.prepare(meter_.earliest() != kAfterAll);
  return stop;
}

Work BulkRun::work() const {
  return {meter_.earliest(), meter_.latest(), time_points_ + strides_.time_points(),
          saturator_.derived(), saturator_.stats()};
}

void BulkRun::advance(const Bounds& bounds) {
  for (std::optional<Moment> moment;
       (moment = recent_.next_moment()) && *moment <= bounds.horizon;) {
    if (*moment > bounds.pause) return;
    if (!stride_from(*moment, bounds) && !compute(*moment)) {
      ledger_.bulk.state = BulkRecord::State::Failed;
      return;
    }
    if (ledger_.bulk.next < ledger_.history.resumes_at(ledger_.bulk.next)) pass_over_forgotten();
    if (evictor_.after_work()) strides_.after_eviction();
    watchdog_.poll_now_and_then();
    committer_.commit_if_due();
  }
  ledger_.bulk.state = BulkRecord::State::Exhausted;
}

/// The static moments are done, and all that is kept of the time after them is in the store.
void BulkRun::pass_over_forgotten() {
  ledger_.bulk.next = ledger_.history.begins;
  recent_.complete(ledger_.bulk.next - 1, false);
  evictor_.evict();
  strides_.after_eviction();
}

/// Returns false if the moment has to be computed on its own.
bool BulkRun::stride_from(Moment moment, const Bounds& bounds) {
  if (!is_time(moment)) return false;
  Moment last = std::min(bounds.horizon, bounds.pause);
  // Only waiting facts can make time points for ever, and the guard counts those one by one.
  if (strides_.has_waiting_facts()) last = std::min(last, runaway_.frontier());
  if (moment > last) return false;
  const auto first = static_cast<Word>(moment);
  const std::optional<Word> latest = strides_.advance(first, static_cast<Word>(last));
  if (latest) {
    ledger_.bulk.next = Moment{*latest} + 1;
    meter_.note_moment(first);
    meter_.note_moment(*latest);
    watchdog_.poll();
  } else if (strides_.expects_failure(first)) {
    // Which of several matches is reported must not depend on what happens to be in memory.
    evictor_.evict();
    strides_.after_eviction();
  }
  return latest.has_value();
}

/// Returns whether no `fail` rule fires. If one does, or it throws, the moment's facts are gone.
bool BulkRun::compute(Moment moment) {
  ledger_.bulk.next = moment;
  meter_.note_moment(moment);
  const std::size_t waiting_before = recent_.waiting.size();
  const std::uint64_t derived_before = saturator_.derived();
  const auto undo = [&] {
    saturator_.finish(false);
    recent_.waiting.truncate(waiting_before);
    recent_.schedule.undo_from(moment);
    return false;
  };
  try {
    if (!saturate(moment)) return undo();
  } catch (...) {
    undo();
    throw;
  }
  saturator_.finish(true);
  recent_.schedule.seal();
  ledger_.bulk.next = moment + 1;
  if (runaway_.watches(moment)) {
    const bool leads_on = recent_.waiting.size() > waiting_before;
    runaway_.count(moment, leads_on ? std::optional(last_future_rule_) : std::nullopt,
                   saturator_.derived() - derived_before);
  }
  return true;
}

bool BulkRun::saturate(Moment moment) {
  saturator_.begin(moment, recent_.kept_at(moment));
  const bool is_time_point = recent_.deliver(moment, saturator_) && is_time(moment);
  if (is_time_point) {
    saturator_.open_time_point(static_cast<Word>(moment), recent_.last_time_point());
    ++time_points_;
  }
  saturator_.publish();
  for (std::size_t stratum = 0; (stratum = saturator_.next_stratum()) != Saturator::kNoStratum;)
    saturator_.enter(stratum);
  if (const RulePlan* fired = saturator_.run_section(RulePlan::Section::Constraint)) {
    const std::string bindings =
        saturator_.machine().describe_bindings(fired->full, fired->full.solution);
    ledger_.bulk.failures = {moment, {{fired->rule, bindings}}};
    return false;
  }
  saturator_.run_section(RulePlan::Section::Future);
  recent_.complete(moment, is_time_point);
  return true;
}

void BulkRun::add_future_fact(PredicateId predicate, const Word* row) {
  last_future_rule_ = watchdog_.running_rule;
  VARVE_ASSERT(row[0] > ledger_.bulk.next);
  recent_.add_future_fact(ledger_.bulk.next, predicate, row);
}

}  // namespace varve
