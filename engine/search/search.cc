#include "engine/search/search.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/language/entities/statements.h"
#include "engine/search/costs.h"
#include "storage/base/assert.h"
#include "storage/base/sizes.h"
#include "storage/table/scan.h"
#include "storage/value/dynamic.h"

namespace varve {
namespace {

using State = PathRecord::State;

}  // namespace

Search::Search(const ProgramPlan& plan, Forest& forest, const Transaction& txn,
               const RunOptions& run, Watchdog::Clock::time_point start)
    : plan_(plan),
      forest_(forest),
      store_(txn.store),
      most_written_(txn.options.memory / 16),
      run_(run),
      tree_(forest, txn),
      revisions_(forest, tree_),
      watchdog_(
          plan.program, txn.options, run, [this] { return candidate_.memory(); },
          [this](Watchdog::Clock::time_point now) {
            if (committer_) committer_->note_time(now);
            is_late_ = now > bounds_.end_of_turn;
            meter_.show(now, models_);
          },
          start),
      candidate_(plan, forest, tree_.segments(), Evictor::budget(txn.options), txn.threads),
      moment_search_(plan, candidate_, watchdog_, txn.threads, run.profile),
      evictor_(plan.policy, txn.options, candidate_, moment_search_.saturator()),
      runaway_(watchdog_),
      meter_(plan, txn.options, candidate_, moment_search_.saturator()) {
  if (forest.kind() == Forest::Kind::Bulk)
    committer_.emplace(plan, txn, candidate_, tree_.segments());
  if (plan.policy.has_one_path()) {
    strides_.emplace(plan, candidate_, moment_search_.saturator(), watchdog_, txn.threads, run);
  }
}

void Search::turn_to_entity() {
  tree_.relink();
  candidate_.step_back(kBeforeAll);
  candidate_.facts.entity = forest_.entity();
  moment_search_.saturator().machine().load_entity(plan_.frame);
  moment_search_.forget_splits();
}

std::optional<Error> Search::run(const Bounds& bounds, Continuation last_turn) {
  const Watchdog::OnDuty on_duty(watchdog_);
  bounds_ = bounds;
  runaway_.watch_after(bounds.last_input, last_turn.chain);
  moment_search_.turn_left = bounds.turn;
  written_before_ = store_.open_memory();
  used_up_turn_ = is_late_ = false;
  resumed_at_ = kAfterAll;
  wake_.reset();
  revisions_.read_variants();
  queue_unfinished_paths();
  if (!last_turn.todo.empty()) todo_ = std::move(last_turn.todo);

  std::optional<Error> stop;
  try {
    explore_all();
    assign_costs(forest_);
  } catch (const MomentSearch::TurnIsOver&) {
    used_up_turn_ = true;
  } catch (const std::bad_alloc&) {
    throw watchdog_.out_of_memory();  // Memory may be half changed, so nothing is committed.
  } catch (const Error& error) {
    using enum Error::Kind;
    if (error.kind() != Limit && error.kind() != Interrupted && error.kind() != Evaluation) throw;
    stop = explained(error);
  }
  put_down();
  return stop;
}

/// Among very many candidates, the rule that happens to run when the time is up is not to blame.
Error Search::explained(const Error& error) const {
  const std::string splits = describe_splits(plan_.program, moment_search_.splits());
  if (!watchdog_.has_timed_out() || splits.empty()) return error;
  const std::string_view text = error.what();
  return {error.kind(), fmt::format("{} of searching for models{}{}\n  --timeout raises this limit",
                                    text.substr(0, text.find('\n')), splits, advice())};
}

std::string Search::advice() const {
  const std::string statement = suggest_partition(forest_.ledger().program());
  if (statement.empty()) return "";
  return fmt::format(
      "\n  these choices are independent, so their models need not be multiplied: "
      "add `{}` to the program",
      statement);
}

void Search::put_down() {
  if (committer_) return committer_->prepare(meter_.earliest() != kAfterAll);
  candidate_.flush();
  tree_.segments().tidy();
}

Work Search::work() {
  const Saturator& saturator = moment_search_.saturator();
  return {meter_.earliest(), meter_.latest(),
          moment_search_.time_points() + (strides_ ? strides_->time_points() : 0),
          saturator.derived(), saturator.stats()};
}

std::vector<IndexSpec> Search::badly_shared_indexes() const {
  std::vector<IndexSpec> specs;
  if (!forest_.has_indexes() || forest_.paths.all().empty()) return specs;
  // The path in memory may have failed and be gone, and any path tells a table's size well enough.
  const PathId path = forest_.paths.all().begin()->first;
  for (const LookupIndex& index : candidate_.facts.indexes) {
    if (index.rows_discarded >= sizes.flush &&
        16 * index.rows_discarded > estimate_count(forest_.facts(path, index.spec.predicate))) {
      specs.push_back(index.spec);
    }
  }
  return specs;
}

void Search::queue_unfinished_paths() {
  // Variant by variant. First come the paths that lag behind the input, oldest first. Then come the
  // finished ones that have untried ways, newest first, as an unbroken run would have taken them.
  std::vector<std::tuple<VariantId, bool, PathId>> order;
  todo_.clear();
  models_ = 0;
  for (const auto& [id, path] : forest_.paths.all()) {
    if (path.state == State::Exhausted) ++models_;
    if (path.state == State::Open) {
      order.emplace_back(path.variant, false, id);
    } else if (!path.splits.empty()) {
      order.emplace_back(path.variant, true, -id);
    }
  }
  std::ranges::sort(order);
  for (const auto& [variant, finished, key] : order) todo_.push_back(finished ? -key : key);
  if (todo_.empty() || !committer_) return;
  meter_.start(forest_.ledger(), bounds_.pause);
  committer_->restore_windows(forest_.paths[todo_.front()].next);
}

void Search::explore_all() {
  for (bool first = true; !todo_.empty() && !has_enough(); first = false) {
    const PathId path = todo_.front();
    todo_.pop_front();
    if (!forest_.paths.contains(path))
      continue;  // It took a failed parent's place, and failed too.
    // Nothing says what this path shares with the one in memory.
    if (!first) candidate_.step_back(kBeforeAll);
    std::vector<PathId> stack = {path};
    try {
      explore(stack);
    } catch (const MomentSearch::TurnIsOver&) {
      todo_.insert(todo_.begin(), stack.rbegin(), stack.rend());
      throw;
    }
  }
}

void Search::explore(std::vector<PathId>& stack) {
  // Each path on the stack is a child of the one below it. Memory holds a past of the top one: each
  // move to another path first steps back to where the two part.
  while (!stack.empty() && !has_enough()) {
    const PathId path = stack.back();
    if (forest_.paths[path].state == State::Open) {
      const Arrival arrival = advance(path);
      if (arrival != Arrival::Failure) {
        arrive(path, arrival);
        if (arrival == Arrival::Pause) return;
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
    } else if (const std::optional<std::size_t> split = tree_.open_split(path, bounds_.horizon)) {
      candidate_.step_back(forest_.paths[path].splits[*split].at);
      stack.push_back(tree_.fork(path, *split));
    } else {
      if (const auto& later = forest_.paths[path].splits; !later.empty()) wake_at(later[0].at);
      stack.pop_back();
      if (!stack.empty()) candidate_.step_back(forest_.paths[path].from);
    }
  }
}

void Search::wake_at(Moment moment) {
  wake_ = static_cast<Word>(std::min<Moment>(moment, wake_.value_or(kMaxTime)));
}

Search::Arrival Search::advance(PathId path) {
  resumed_at_ = std::min(resumed_at_, forest_.paths[path].next);
  candidate_.resume(path);
  for (;;) {
    const std::optional<Moment> moment = candidate_.next_moment();
    if (!moment || *moment > bounds_.horizon) {
      if (moment) wake_at(*moment);
      return Arrival::End;
    }
    if (*moment > bounds_.pause) return Arrival::Pause;
    moment_search_.spend_turn();
    if (!stride_from(path, *moment) && !compute(path, *moment)) return Arrival::Failure;
    if (evictor_.after_work() && strides_) strides_->after_eviction();
    between_moments();
  }
}

/// Returns false if the moment has to be computed on its own.
bool Search::stride_from(PathId path, Moment moment) {
  if (!strides_ || !is_time(moment)) return false;
  Moment last = std::min(bounds_.horizon, bounds_.pause);
  // Only waiting facts can make time points for ever, and the guard counts those one by one.
  if (strides_->has_waiting_facts()) last = std::min(last, runaway_.frontier());
  if (moment > last) return false;

  const auto first = static_cast<Word>(moment);
  const std::optional<Word> latest = strides_->advance(first, static_cast<Word>(last));
  if (latest) {
    forest_.paths.set(path, &PathRecord::next, Moment{*latest} + 1);
    meter_.note_moment(first);
    meter_.note_moment(*latest);
    watchdog_.poll();
  } else if (strides_->expects_failure(first)) {
    // Which of several matches is reported must not depend on what happens to be in memory.
    evictor_.evict();
    strides_->after_eviction();
  }
  return latest.has_value();
}

/// Returns whether the path has come through the moment, in some way.
bool Search::compute(PathId id, Moment moment) {
  const auto path = forest_.paths.edit(id);
  const auto variant = forest_.variants.edit(path->variant);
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
    note_doubt(path->variant, moment);
    // The script has moved past the candidates that asked for revisions, so the next run would not
    // meet those requests again.
    if (error.kind() != Error::Kind::Database) apply_revisions(path->variant, moment);
    throw;
  }
  note_doubt(path->variant, moment);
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

void Search::note_doubt(VariantId variant, Moment moment) {
  if (!std::exchange(moment_search_.met_doubt, false) || variant != 0) return;
  forest_.set_first_doubt(std::min(forest_.record().first_doubt, moment));
}

void Search::arrive(PathId id, Arrival arrival) {
  candidate_.flush();
  check_model_limit(1);
  ++models_;
  runaway_.on_arrival();
  const auto path = forest_.paths.edit(id);
  if (path->rank == 0) path->rank = tree_.new_id();
  path->cost.clear();
  if (arrival == Arrival::End) path->state = State::Exhausted;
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
  if (committer_) return committer_->commit_if_due();
  if (is_late_ || store_.open_memory() - written_before_ > most_written_)
    moment_search_.turn_left = 0;
}

void Search::check_model_limit(std::uint64_t more) const {
  const std::uint64_t revised = forest_.variants.all().size() - 1;
  if (forest_.kind() == Forest::Kind::Bulk || models_ + more + revised <= run_.max_models) return;
  throw Error(
      Error::Kind::Limit,
      fmt::format("there are more than {} models{}{}{}\n  --max-models raises this limit, and "
                  "--models N asks for only N",
                  run_.max_models,
                  revised > 0 ? fmt::format(", counting {} revised inputs", revised) : "",
                  describe_splits(plan_.program, moment_search_.splits()), advice()));
}

}  // namespace varve
