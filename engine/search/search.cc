#include "engine/search/search.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/search/run_report.h"
#include "storage/value/dynamic.h"
#include "storage/value/print.h"

namespace varve {
namespace {

using State = PathRecord::State;

constexpr std::chrono::seconds kCommitInterval{2};
constexpr std::chrono::milliseconds kProgressInterval{50};
/// Stored windows are numbered by the planner, so they are only good for the planner that made
/// them.
constexpr std::string_view kWindowOwner = "planner 1";

/// The rest is for the store's cache, the open commit, and rows on their way there.
std::size_t working_set_budget(const Options& options) { return options.memory / 16 * 9; }

}  // namespace

Search::Search(const ProgramPlan& plan, Ledger& ledger, Store& store, const Options& options,
               const RunOptions& run)
    : plan_(plan),
      ledger_(ledger),
      store_(store),
      options_(options),
      run_(run),
      tree_(ledger, store),
      revisions_(ledger, tree_),
      watchdog_(
          plan.program, options, run, [this] { return candidate_.memory(); },
          [this](Watchdog::Clock::time_point now) { tick(now); }),
      candidate_(plan, ledger, tree_.segments(), working_set_budget(options), options.threads),
      moment_search_(plan, candidate_, watchdog_, options.threads, run.profile),
      future_{"rules have made time points past the last input"},
      next_commit_(Watchdog::Clock::now() + kCommitInterval) {}

RunReport Search::run() {
  const Watchdog::OnDuty on_duty(watchdog_);
  prepare();
  RunReport::Outcome outcome = RunReport::Outcome::Complete;
  std::string message;
  try {
    for (bool first = true; !todo_.empty() && !has_enough(); first = false) {
      const PathId path = todo_.front();
      todo_.pop_front();
      if (!ledger_.paths.contains(path)) continue;
      if (!first) candidate_.step_back(kBeforeAll);
      explore(path);
    }
  } catch (const Error& error) {
    const Error::Kind kind = error.kind();
    const bool is_stop = kind == Error::Kind::Limit || kind == Error::Kind::Interrupted;
    if (!is_stop && kind != Error::Kind::Evaluation) throw;
    ledger_.state.stopped = message = error.what();
    commit(true);
    if (!is_stop) throw;
    outcome =
        kind == Error::Kind::Limit ? RunReport::Outcome::Limit : RunReport::Outcome::Interrupted;
    return report(outcome, std::move(message));
  }
  commit(true);
  return report(outcome, std::move(message));
}

void Search::prepare() {
  StateRecord& state = ledger_.state;
  horizon_ = ledger_.horizon();
  if (run_.until) {
    Pool unused;
    pause_ = from_value(plan_.program.time_type, *run_.until, unused);
    state.until = std::max(state.until, pause_);
    if (std::exchange(horizon_, ledger_.horizon()) != horizon_) tree_.reopen_all();
  } else if (!plan_.program.horizon_latest) {
    frontier_ = ledger_.latest_input().value_or(kMinTime);
  }
  rewound_to_ = std::exchange(state.rewound_to, kAfterAll);
  state.stopped.clear();

  // Within a variant, the paths that lag come first, and then the open splits, deepest first.
  std::vector<std::tuple<VariantId, bool, PathId>> order;
  for (const auto& [id, path] : ledger_.paths.all()) {
    if (path.state == State::Exhausted) ++models_;
    if (path.state == State::Open) order.emplace_back(path.variant, false, id);
    if (path.state != State::Open && !path.splits.empty())
      order.emplace_back(path.variant, true, -id);
  }
  std::ranges::sort(order);
  for (const auto& [variant, finished, key] : order) todo_.push_back(finished ? -key : key);
  if (todo_.empty()) return;

  const PathId first = todo_.front();
  const Moment next = ledger_.paths[first].next;
  resumed_after_ = outermost_time(ledger_.facts(first, kNow), ledger_.layout().primary(kNow), true);
  if (options_.progress && !plan_.has_choices) rows_ahead_ = count_input(ledger_, next, pause_);
  if (keeps_windows()) {
    candidate_.facts.windows.restore(kWindowOwner, store_.get(keys::kWindows).value_or(""), next);
  }
}

void Search::explore(PathId root) {
  // Each path on the stack is a child of the one below it.
  for (std::vector<PathId> stack = {root}; !stack.empty() && !has_enough();) {
    const PathId path = stack.back();
    if (ledger_.paths[path].state == State::Open && !paused_.contains(path)) {
      const Arrival arrival = advance(path);
      if (arrival != Arrival::Failure) {
        arrive(path, arrival);
      } else {
        const PathTree::Successor successor = tree_.fail(path);
        candidate_.step_back(successor.shared);
        if (successor.path != path) candidate_.flush();
        stack.pop_back();
        if (successor.path != kNoId) stack.push_back(successor.path);
        check_model_limit(0);
      }
      keep_house(false);
    } else if (const std::optional<std::size_t> split = tree_.open_split(path, pause_)) {
      candidate_.step_back(ledger_.paths[path].splits[*split].at);
      stack.push_back(tree_.fork(path, *split));
    } else {
      stack.pop_back();
      if (!stack.empty()) candidate_.step_back(ledger_.paths[path].from);
    }
  }
}

void Search::arrive(PathId id, Arrival arrival) {
  candidate_.flush();
  check_model_limit(1);
  ++models_;
  future_.since.reset();
  PathRecord& path = ledger_.paths.edit(id);
  if (path.rank == 0) path.rank = ledger_.state.next_id++;
  if (arrival == Arrival::End) {
    path.state = State::Exhausted;
  } else {
    paused_.insert(id);
  }
}

Search::Arrival Search::advance(PathId id) {
  candidate_.resume(id);
  PathRecord* path = &ledger_.paths.edit(id);
  VariantRecord* variant = &ledger_.variants.edit(path->variant);
  for (;;) {
    const std::optional<Moment> moment = candidate_.next_moment();
    if (!moment || *moment > horizon_) return Arrival::End;
    if (*moment > pause_) return Arrival::Pause;
    if (!compute(*path, *variant, *moment)) {
      candidate_.finish_flush();
      return Arrival::Failure;
    }
    if (keep_house(true)) {
      path = &ledger_.paths.edit(id);
      variant = &ledger_.variants.edit(path->variant);
    }
  }
}

bool Search::compute(PathRecord& path, VariantRecord& variant, Moment moment) {
  path.next = moment;
  earliest_ = std::min(earliest_, moment);
  latest_ = std::max(latest_, moment);
  const std::size_t waiting = candidate_.waiting.size();
  const std::uint64_t derived = moment_search_.saturator().derived();
  bool succeeded = false;
  try {
    succeeded = moment_search_.run(moment, path.script, variant);
  } catch (const Error& error) {
    // The script has moved past the candidates that asked for these.
    if (error.kind() != Error::Kind::Database) apply_revisions(path.variant, moment);
    throw;
  }
  const bool revises = !moment_search_.revisions.empty();
  if (revises) apply_revisions(path.variant, moment);
  if (!succeeded) {
    watchdog_.future.reset();
    return false;
  }
  if (std::ranges::count(path.script, Decision::FirstOfOpen) > 0) {
    path.splits.push_back({moment, path.script});
  }
  path.script.clear();
  path.next = moment + 1;
  if (revises) check_model_limit(0);
  if (moment > frontier_) watch_future(moment, waiting, derived);
  return true;
}

void Search::apply_revisions(VariantId variant, Moment moment) {
  if (moment_search_.revisions.empty()) return;
  candidate_.flush();
  for (const Revision& revision : std::exchange(moment_search_.revisions, {})) {
    for (const PathId path : revisions_.apply(variant, static_cast<Word>(moment), revision)) {
      todo_.push_back(path);
    }
  }
}

/// Counts the time points that lie further than any before, and that lead to further ones still.
void Search::watch_future(Moment moment, std::size_t waiting_before, std::uint64_t derived_before) {
  frontier_ = moment;
  if (watchdog_.future) future_.since = watchdog_.future->since;
  watchdog_.future.reset();
  if (candidate_.waiting.size() == waiting_before) return;
  future_.rule = moment_search_.last_future_rule();
  future_.steps += 1;
  future_.facts += moment_search_.saturator().derived() - derived_before;
  watchdog_.future = future_;
  watchdog_.check(future_);
}

void Search::check_model_limit(std::uint64_t more) const {
  const std::uint64_t revised = ledger_.variants.all().size() - 1;
  if (models_ + more + revised <= run_.max_models) return;
  throw Error(Error::Kind::Limit,
              explain_explosion(plan_.program, run_.max_models, revised, moment_search_.splits()));
}

/// Between time points. Returns whether it committed.
bool Search::keep_house(bool may_evict) {
  if (++steps_ % 256 == 0) watchdog_.poll();
  const std::size_t budget = working_set_budget(options_);
  const std::uint64_t derived = moment_search_.saturator().derived();
  const std::uint64_t rows = derived + candidate_.rows_fed() + steps_;
  // Adding up the memory takes a look at every predicate, so it is not done at every time point.
  const bool check =
      !memory_needed_ || rows - rows_at_check_ > std::min<std::size_t>(budget >> 14, 1024);
  if (may_evict && check) {
    rows_at_check_ = rows;
    const std::size_t memory = candidate_.memory();
    // Evicting what the next time point would read straight back gains nothing.
    if (!memory_needed_) memory_needed_ = std::min(memory, candidate_.facts.archive.memory());
    if (memory > std::max(budget, 2 * *memory_needed_)) {
      candidate_.evict();
      moment_search_.saturator().load_constants();
      memory_needed_.reset();
      derived_at_flush_ = derived;
    } else if (!plan_.has_choices && derived - derived_at_flush_ > candidate_.flush_batch()) {
      candidate_.flush_in_background();
      derived_at_flush_ = derived;
    }
    candidate_.load_busy_statics();
  }
  if (!commit_due_ && !store_.crowded()) return false;
  commit(false);
  return true;
}

void Search::commit(bool wait) {
  candidate_.flush();
  tree_.segments().tidy();
  StateRecord& state = ledger_.state;
  if (!state.kept.empty() && ledger_.paths.all().begin()->second.next >= state.kept_until) {
    state.kept.clear();
    state.kept_until = kBeforeAll;
  }
  if (keeps_windows() && earliest_ != kAfterAll) {
    store_.put(std::string(keys::kWindows), candidate_.facts.windows.save(kWindowOwner));
  }
  ledger_.save(store_);
  wait ? store_.commit() : store_.commit_in_background();
  commit_due_ = false;
  next_commit_ = Watchdog::Clock::now() + kCommitInterval;
}

void Search::tick(Watchdog::Clock::time_point now) {
  commit_due_ = now >= next_commit_;
  if (!options_.progress || now < next_progress_) return;
  next_progress_ = now + kProgressInterval;
  // Past the input, nobody knows how much is left.
  const bool in_input = candidate_.rows_fed() < rows_ahead_;
  Progress progress{.stage = Progress::Stage::Reasoning,
                    .done = in_input ? candidate_.rows_fed() : moment_search_.saturator().derived(),
                    .total = in_input ? rows_ahead_ : 0};
  if (plan_.has_choices || plan_.has_revisions) {
    progress.detail = fmt::format("{} model{}", models_, models_ == 1 ? "" : "s");
  } else if (is_time(latest_)) {
    progress.detail = print_value(plan_.program.time_type, static_cast<Word>(latest_));
  }
  options_.progress(progress);
}

RunReport Search::report(RunReport::Outcome outcome, std::string message) {
  RunReport report = describe_run(ledger_, {rewound_to_, resumed_after_, earliest_, latest_});
  if (outcome != RunReport::Outcome::Complete) {
    report.outcome = outcome;
    report.message = std::move(message);
  }
  report.time_points = moment_search_.time_points();
  report.derived = moment_search_.saturator().derived();
  if (run_.profile) report.profile = rule_costs(plan_.program, moment_search_.saturator().stats());
  return report;
}

}  // namespace varve
