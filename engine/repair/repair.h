#pragma once

#include <map>
#include <optional>
#include <set>
#include <vector>

#include "engine/eval/watchdog.h"
#include "engine/repair/cost_limit.h"
#include "engine/repair/fixpoint.h"
#include "engine/repair/waiting_items.h"
#include "engine/state/transaction.h"

namespace varve {

/// Follows late changes of the input through the bulk's rules, and finds the stored facts that
/// differ. It works in memory and writes nothing.
///
/// A changed fact makes tasks, which the TaskQueue hands out in the order of evaluation. So all
/// that a rule reads is final by then. A task runs on the facts as they were and as they are. A
/// head that only the second gives is gained. One that only the first gives is lost, unless some
/// rule still derives it. Only real changes make further tasks.
///
/// If that grows too dear, or a rule raises an error, or a `fail` rule fires, the repair ends at
/// that moment. What it has found for earlier ones holds, and a run computes the rest again.
class Repair {
 public:
  Repair(const Transaction& txn, const RunOptions& run, Watchdog::Clock::time_point start);

  /// Throws Error::Kind::Interrupted, or Limit at the timeout. It may be called once.
  void follow(const Amendment& inputs);

  /// Of the derived predicates and the waiting table.
  const Amendment& changes() const { return changes_; }
  /// The facts that are derived at or after this moment are not repaired. Nothing if all are.
  std::optional<Moment> gave_up_at() const {
    return queue_.end < ledger_.bulk.next ? std::optional(queue_.end) : std::nullopt;
  }

 private:
  Moment moment() const { return queue_.place().first; }
  std::size_t stage() const { return queue_.place().second; }

  void run_queue();
  std::set<Ground> heads_in(View& view, std::size_t rule, const Fixed& fixed);
  void run_tasks(TaskQueue::Work& work, bool is_recursive);
  void decide_clock();
  void decide_stratum(const Stratum& stratum, PossibleChanges& possible);
  void decide_future(PossibleChanges& possible);
  void set_waiting(const Ground& fact, bool derives);
  void drop_derivable(std::set<Ground>& facts, const std::vector<std::size_t>& rules);
  std::optional<Fixed> fixed_to_derive(std::size_t rule, const Ground& fact) const;
  bool is_given(const Ground& fact);
  std::vector<Ground> given_facts(const Stratum& stratum);
  void set(const Ground& fact, bool holds);
  void poll();

  const Schema& schema(PredicateId p) const { return *layout_.primary(p).schema; }

  const Ledger& ledger_;
  const Layout& layout_;
  const CheckedProgram& program_;
  std::size_t budget_;
  Influences influences_;
  std::map<std::size_t, Stratum> strata_;
  std::vector<std::size_t> later_rules_;  // Those whose heads may lie after their rule time.
  Watchdog watchdog_;
  CostLimit cost_limit_;
  Pool pool_;
  View before_;
  View after_;
  TaskFinder task_finder_;
  TaskQueue queue_;
  Amendment changes_;
  WaitingItems waiting_;
  std::uint64_t polls_ = 0;
};

}  // namespace varve
