#include "engine/entities/entity_run.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/bulk/committer.h"
#include "engine/entities/due_list.h"
#include "engine/plan/components.h"
#include "engine/state/census.h"
#include "storage/base/sizes.h"

namespace varve {
namespace {

/// About a second's work. Commits wait for the end of a turn.
constexpr std::uint64_t kLongestTurn = 2 << 20;
constexpr std::size_t kBatchesForEachThread = 8;

bool has_solitary_rule(const ProgramPlan& plan) {
  return std::ranges::any_of(plan.phases, [&](const Phase& phase) {
    return std::ranges::any_of(
        phase.rules, [&](const RulePlan& rule) { return is_solitary(rule.full, plan.program); });
  });
}

/// Two runs with the same of these stop an entity's search at the same place.
std::string limits_of(const RunOptions& run) {
  return fmt::format("{} {} {} {} {}", run.models.value_or(0), run.max_models, run.max_steps,
                     run.max_facts, run.timeout.value_or(std::chrono::milliseconds(0)).count());
}

}  // namespace

EntityRun::EntityRun(const Plans& plans, const Transaction& txn, const RunOptions& run,
                     Clock::time_point start)
    : plans_(plans),
      txn_(txn),
      run_(run),
      start_(start),
      has_key_(is_partitioned(txn.ledger.program())),
      threads_(!has_key_ || has_solitary_rule(plans.search.value()) ? alone_ : txn.threads),
      workers_(threads_.threads()),
      changes_(txn.ledger.layout()),
      next_commit_(Clock::now() + kCommitInterval) {
  context_.emplace(txn.store, txn.threads, WriteContext::Options{txn.options.memory / 2});
}

std::optional<Error> EntityRun::run(const Bounds& bounds) {
  Backlog& backlog = txn_.ledger.state.backlog;
  try {
    DueList(plans_, txn_).take_in_backlog(bounds.horizon, limits_of(run_));
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::Interrupted) throw;
    return error;
  }
  for (steps_ = sizes.first_turn; pass(bounds) && !stop_;) {
    steps_ = std::min(8 * steps_, kLongestTurn);
  }
  if (stop_ && (stop_->kind() == Error::Kind::Limit || !has_key_)) put_down_begun(bounds);
  store_overlays();
  const bool is_any_due = txn_.store.entry_after(keys::kDue, "").has_value();
  if (!is_any_due) backlog.due_from = kAfterAll;
  backlog.is_open = is_any_due || backlog.seen_until < txn_.ledger.bulk.next;
  return stop_;
}

bool EntityRun::pass(const Bounds& bounds) {
  std::string position;
  while (!stop_) {
    std::vector<EntityTurn> turns = next_turns(position);
    if (turns.empty()) break;
    while (!turns.empty() && !stop_) run_round(turns, bounds);
  }
  return !begun_.empty();
}

std::vector<EntityTurn> EntityRun::next_turns(std::string& position) {
  std::vector<EntityTurn> turns;
  while (turns.size() < sizes.entities_at_once * kBatchesForEachThread * threads_.threads()) {
    const std::optional<Entry> entry = txn_.store.entry_after(keys::kDue, position);
    if (!entry) break;
    position = entry->key;
    EntityTurn& turn = turns.emplace_back(
        EntityTurn{position.substr(keys::kDue.size()), unpack_record<DueRecord>(entry->value)});
    if (const auto begun = begun_.find(turn.entity); begun != begun_.end())
      turn.chain = begun->second;
  }
  return turns;
}

bool EntityRun::is_cancelled() {
  const bool may_ask = std::this_thread::get_id() == caller_ && txn_.options.cancelled;
  if (may_ask && txn_.options.cancelled()) is_cancelled_ = true;
  return is_cancelled_;
}

std::unique_ptr<EntityWorker> EntityRun::new_worker() {
  Options options{.memory = txn_.options.memory / threads_.threads()};
  options.cancelled = [this] { return is_cancelled(); };
  if (!has_key_) options.progress = txn_.options.progress;
  return std::make_unique<EntityWorker>(plans_, txn_.ledger, std::move(options),
                                        has_key_ ? alone_ : txn_.threads, run_, start_);
}

/// Leaves the turns that were not begun.
void EntityRun::run_round(std::vector<EntityTurn>& turns, const Bounds& bounds) {
  // Long turns are shared out one by one.
  const std::size_t batches = kBatchesForEachThread * threads_.threads();
  const std::size_t size = steps_ > sizes.first_turn ? 1 : (turns.size() + batches - 1) / batches;
  const std::size_t count = std::min(batches, (turns.size() + size - 1) / size);
  const SegmentId first_unused = txn_.ledger.state.next_id;
  std::vector<char> has_draft(workers_.size());
  const auto work = [&](std::size_t batch, std::size_t lane) {
    std::unique_ptr<EntityWorker>& worker = workers_[lane];
    if (!worker) worker = new_worker();
    if (std::exchange(has_draft[lane], 1) == 0)
      worker->draft().draft_from(txn_.store, first_unused);
    const std::span<EntityTurn> rest = std::span(turns).subspan(batch * size);
    worker->run(rest.first(std::min(size, rest.size())), bounds, steps_, context_.value());
  };
  threads_.for_each(count, work, [this] { is_cancelled(); });

  for (std::size_t lane = 0; lane < workers_.size(); ++lane) {
    if (has_draft[lane] == 0) continue;
    txn_.store.absorb(workers_[lane]->draft());
    changes_.absorb(workers_[lane]->changes());
  }
  for (EntityTurn& turn : turns) take_in(turn);
  std::erase_if(turns,
                [](const EntityTurn& turn) { return turn.end != EntityTurn::End::NotBegun; });
  if (!stop_ && is_cancelled()) stop_.emplace(Error::Kind::Interrupted, "interrupted");
  if (txn_.options.progress && has_key_) {
    txn_.options.progress({Progress::Stage::Reasoning, fmt::format("{} entities", searched_)});
  }
  commit_if_due();
}

void EntityRun::take_in(EntityTurn& turn) {
  if (turn.end == EntityTurn::End::NotBegun) return;
  StateRecord& state = txn_.ledger.state;
  if (turn.before) count_in(state.census, *turn.before, -1);
  if (turn.after) {
    count_in(state.census, *turn.after, 1);
    state.backlog.reach = std::max(state.backlog.reach, turn.after->reach);
  }
  if (turn.wake) state.backlog.next_wake = std::min<Moment>(state.backlog.next_wake, *turn.wake);
  if (has_key_) {
    if (turn.after && !begun_.contains(turn.entity)) ++searched_;
  } else {
    state.rewound_to = std::min(state.rewound_to, turn.undone);
  }
  if (turn.end == EntityTurn::End::Done) {
    begun_.erase(turn.entity);
    return;
  }
  begun_[turn.entity] = turn.chain;
  // The first error in the order of the keys, so that it is the same for any number of threads.
  if (!stop_) stop_ = turn.error;
}

/// The searches that were under way count as unfinished, so that the tables answer for all the
/// others. The next run takes them up again.
void EntityRun::put_down_begun(const Bounds& bounds) {
  steps_ = 0;
  txn_.ledger.state.backlog.limits.clear();
  std::vector<EntityTurn> turns;
  for (const auto& [entity, chain] : begun_) {
    const std::string listed = txn_.store.get(keys::named(keys::kDue, entity)).value();
    turns.push_back({.entity = entity, .due = unpack_record<DueRecord>(listed), .error = stop_});
  }
  while (!turns.empty()) run_round(turns, bounds);
}

void EntityRun::store_overlays() {
  changes_.store(txn_, context_.value());
  context_.emplace(txn_.store, txn_.threads, WriteContext::Options{txn_.options.memory / 2});
}

void EntityRun::commit_if_due() {
  const Clock::time_point now = Clock::now();
  if (now < next_commit_ && !txn_.store.crowded()) return;
  store_overlays();
  txn_.ledger.save(txn_.store);
  txn_.store.commit_in_background();
  // The overlays are rewritten each time, which must not come to be most of the work.
  const Clock::time_point done = Clock::now();
  next_commit_ = done + std::max<Clock::duration>(kCommitInterval, 10 * (done - now));
}

Work EntityRun::work() const {
  Work all;
  for (const std::unique_ptr<EntityWorker>& worker : workers_) {
    if (worker) all += worker->search().work();
  }
  // The bulk has the entities' time points, but for the few that revisions and choices make.
  if (has_key_) all.time_points = 0;
  return all;
}

std::vector<IndexSpec> EntityRun::badly_shared_indexes() const {
  return workers_[0] ? workers_[0]->search().badly_shared_indexes() : std::vector<IndexSpec>();
}

}  // namespace varve
