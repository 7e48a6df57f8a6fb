#include "engine/search/search.h"

#include <algorithm>
#include <utility>

#include "storage/base/assert.h"
#include "storage/value/dynamic.h"

namespace varve {
namespace {

using State = PathRecord::State;

}  // namespace

Search::Search(const ProgramPlan& plan, const Transaction& txn, const RunOptions& run)
    : plan_(plan),
      ledger_(txn.ledger),
      run_(run),
      tree_(txn),
      revisions_(txn.ledger, tree_),
      watchdog_(
          plan.program, txn.options, run, [this] { return candidate_.memory(); },
          [this](Watchdog::Clock::time_point now) {
            committer_.note_time(now);
            meter_.show(now, models_);
          }),
      candidate_(plan, txn.ledger, tree_.segments(), Evictor::budget(txn.options), txn.threads),
      moment_search_(plan, candidate_, watchdog_, txn.threads, run.profile),
      evictor_(plan.policy, txn.options, candidate_, moment_search_.saturator()),
      committer_(plan, txn, candidate_, tree_.segments()),
      runaway_(watchdog_),
      meter_(plan, txn.options, candidate_, moment_search_.saturator()) {
  if (plan.policy.has_one_path()) {
    strider_.emplace(plan, candidate_, moment_search_.saturator(), watchdog_, txn.threads, run);
  }
}

RunReport Search::run() {
  const Watchdog::OnDuty on_duty(watchdog_);
  meter_.note_rewind(std::exchange(ledger_.state.rewound_to, kAfterAll));
  ledger_.state.stopped.clear();
  set_bounds();
  queue_unfinished_paths();
  try {
    explore_all();
  } catch (const Error& error) {
    const Error::Kind kind = error.kind();
    const bool is_stop = kind == Error::Kind::Limit || kind == Error::Kind::Interrupted;
    if (!is_stop && kind != Error::Kind::Evaluation) throw;
    ledger_.state.stopped = error.what();
    RunReport report = finish();
    if (!is_stop) throw;
    report.outcome =
        kind == Error::Kind::Limit ? RunReport::Outcome::Limit : RunReport::Outcome::Interrupted;
    report.message = error.what();
    return report;
  }
  return finish();
}

void Search::set_bounds() {
  horizon_ = ledger_.horizon();
  if (run_.until) {
    Pool unused;
    pause_ = from_value(plan_.program.time_type, *run_.until, unused);
    ledger_.state.until = std::max(ledger_.state.until, pause_);
    // Under `horizon latest.` that may have moved the clock, so finished paths have more to do.
    if (std::exchange(horizon_, ledger_.horizon()) != horizon_) tree_.reopen_all();
  } else if (!plan_.program.horizon_latest) {
    runaway_.watch_after(ledger_.latest_input().value_or(kMinTime));
  }
}

void Search::queue_unfinished_paths() {
  // Variant by variant. First come the paths that lag behind the input, oldest first. Then come the
  // finished ones that have untried ways, newest first, as an unbroken run would have taken them.
  std::vector<std::tuple<VariantId, bool, PathId>> order;
  for (const auto& [id, path] : ledger_.paths.all()) {
    if (path.state == State::Exhausted) ++models_;
    if (path.state == State::Open) {
      order.emplace_back(path.variant, false, id);
    } else if (!path.splits.empty()) {
      order.emplace_back(path.variant, true, -id);
    }
  }
  std::ranges::sort(order);
  for (const auto& [variant, finished, key] : order) todo_.push_back(finished ? -key : key);
  if (todo_.empty()) return;
  meter_.start(ledger_, todo_.front(), pause_);
  committer_.restore_windows(ledger_.paths[todo_.front()].next);
}

void Search::explore_all() {
  for (bool first = true; !todo_.empty() && !has_enough(); first = false) {
    const PathId path = todo_.front();
    todo_.pop_front();
    if (!ledger_.paths.contains(path))
      continue;  // It took a failed parent's place, and failed too.
    // Nothing says what this path shares with the one in memory.
    if (!first) candidate_.step_back(kBeforeAll);
    explore(path);
  }
}

void Search::explore(PathId root) {
  // Each path on the stack is a child of the one below it. Memory holds a past of the top one: each
  // move to another path first steps back to where the two part.
  for (std::vector<PathId> stack = {root}; !stack.empty() && !has_enough();) {
    const PathId path = stack.back();
    if (ledger_.paths[path].state == State::Open && !paused_.contains(path)) {
      const Arrival arrival = advance(path);
      if (arrival != Arrival::Failure) {
        arrive(path, arrival);
      } else {
        const PathTree::Successor successor = tree_.fail(path);
        candidate_.step_back(successor.shared);
        // Whoever comes next reads the shared facts from the store.
        if (successor.path != path) candidate_.flush();
        stack.pop_back();
        if (successor.path != kNoId) stack.push_back(successor.path);
        check_model_limit(0);
      }
      between_moments();
    } else if (const std::optional<std::size_t> split = tree_.open_split(path, pause_)) {
      candidate_.step_back(ledger_.paths[path].splits[*split].at);
      stack.push_back(tree_.fork(path, *split));
    } else {
      stack.pop_back();
      if (!stack.empty()) candidate_.step_back(ledger_.paths[path].from);
    }
  }
}

Search::Arrival Search::advance(PathId path) {
  candidate_.resume(path);
  for (;;) {
    const std::optional<Moment> moment = candidate_.next_moment();
    if (!moment || *moment > horizon_) return Arrival::End;
    if (*moment > pause_) return Arrival::Pause;
    if (!stride_from(path, *moment) && !compute(path, *moment)) return Arrival::Failure;
    if (evictor_.after_work() && strider_) strider_->after_eviction();
    between_moments();
  }
}

/// Returns false if the moment has to be computed on its own.
bool Search::stride_from(PathId path, Moment moment) {
  if (!strider_ || !is_time(moment)) return false;
  Moment last = std::min(horizon_, pause_);
  // Only waiting facts can make time points for ever, and the guard counts those one by one.
  if (strider_->has_waiting_facts()) last = std::min(last, runaway_.frontier());
  if (moment > last) return false;

  const auto first = static_cast<Word>(moment);
  const std::optional<Word> latest = strider_->advance(first, static_cast<Word>(last));
  if (latest) {
    ledger_.paths.set(path, &PathRecord::next, Moment{*latest} + 1);
    meter_.note_moment(first);
    meter_.note_moment(*latest);
    watchdog_.poll();
  } else if (strider_->expects_failure(first)) {
    // Which of several matches is reported must not depend on what happens to be in memory.
    evictor_.evict();
    strider_->after_eviction();
  }
  return latest.has_value();
}

/// Returns whether the path has come through the moment, in some way.
bool Search::compute(PathId id, Moment moment) {
  const auto path = ledger_.paths.edit(id);
  const auto variant = ledger_.variants.edit(path->variant);
  // A script is for the moment at which it was written.
  VARVE_ASSERT(path->script.empty() ? path->next <= moment : path->next == moment);
  path->next = moment;
  meter_.note_moment(moment);
  const std::size_t waiting_before = candidate_.waiting.size();
  const std::uint64_t derived_before = moment_search_.saturator().derived();
  bool succeeded = false;
  try {
    succeeded = moment_search_.run(moment, path->script, *variant);
  } catch (const Error& error) {
    // The script has moved past the candidates that asked for revisions, so the next run would not
    // meet those requests again.
    if (error.kind() != Error::Kind::Database) apply_revisions(path->variant, moment);
    throw;
  }
  const bool revises = !moment_search_.revisions.empty();
  if (revises) apply_revisions(path->variant, moment);
  if (!succeeded) {
    runaway_.on_failure();
    return false;
  }
  if (has_open_decision(path->script)) path->splits.push_back({moment, path->script});
  path->script.clear();
  path->next = moment + 1;
  if (revises) check_model_limit(0);
  if (runaway_.watches(moment)) {
    const bool leads_on = candidate_.waiting.size() > waiting_before;
    runaway_.count(moment,
                   leads_on ? std::optional(moment_search_.last_future_rule()) : std::nullopt,
                   moment_search_.saturator().derived() - derived_before);
  }
  return true;
}

void Search::arrive(PathId id, Arrival arrival) {
  candidate_.flush();
  check_model_limit(1);
  ++models_;
  runaway_.on_arrival();
  const auto path = ledger_.paths.edit(id);
  if (path->rank == 0) path->rank = ledger_.state.next_id++;
  if (arrival == Arrival::End) {
    path->state = State::Exhausted;
  } else {
    paused_.insert(id);
  }
}

void Search::apply_revisions(VariantId variant, Moment moment) {
  if (moment_search_.revisions.empty()) return;
  candidate_.flush();  // The paths of a revised input branch off the stored facts.
  for (const Revision& revision : std::exchange(moment_search_.revisions, {})) {
    for (const PathId path : revisions_.apply(variant, static_cast<Word>(moment), revision)) {
      todo_.push_back(path);
    }
  }
}

void Search::between_moments() {
  watchdog_.poll_now_and_then();
  committer_.commit_if_due();
}

void Search::check_model_limit(std::uint64_t more) const {
  const std::uint64_t revised = ledger_.variants.all().size() - 1;
  if (models_ + more + revised <= run_.max_models) return;
  throw Error(Error::Kind::Limit,
              explain_explosion(plan_.program, run_.max_models, revised, moment_search_.splits()));
}

RunReport Search::finish() {
  committer_.commit_last(earliest() != kAfterAll);
  RunReport report = describe_run(ledger_, meter_.extent());
  report.time_points = moment_search_.time_points() + (strider_ ? strider_->time_points() : 0);
  report.derived = moment_search_.saturator().derived();
  if (run_.profile) report.profile = rule_costs(plan_.program, moment_search_.saturator().stats());
  return report;
}

}  // namespace varve
