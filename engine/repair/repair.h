#pragma once

#include <map>
#include <optional>
#include <set>
#include <vector>

#include "engine/eval/watchdog.h"
#include "engine/repair/cost_limit.h"
#include "engine/repair/fixpoint.h"
#include "engine/state/transaction.h"
#include "storage/table/fact_finder.h"

namespace varve {

/// Follows late changes of the input through the bulk's rules, and finds the stored facts that
/// differ. It works in memory and writes nothing.
///
/// A changed fact makes *tasks*: a rule is to be applied again at some moment, for the values that
/// it shares with the fact (influence.h, task_finder.h). The tasks are taken in the order of
/// evaluation, so all that a rule reads is final by then. A task runs on the facts as they were and
/// as they are. A head that only the second gives is gained. One that only the first gives is lost,
/// unless some rule still derives it. Only real changes make further tasks.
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
    return end_ < ledger_.bulk_position().next ? std::optional(end_) : std::nullopt;
  }

 private:
  /// What a task's change can do to the rule's solutions.
  enum Effect : std::uint8_t { kGains = 1, kLoses = 2, kEither = 3 };
  /// The work at one place in the order of evaluation: a moment, and a stratum or one of the two
  /// stages around those.
  using Place = std::pair<Moment, std::size_t>;
  static constexpr std::size_t kClock = 0;
  static constexpr std::size_t kAfterStrata = SIZE_MAX;
  struct Work {
    std::map<std::size_t, std::map<Fixed, std::uint8_t>> tasks;  ///< By rule, with their effects.
    PossibleChanges possible;
  };
  struct GivenUp {};

  void run_agenda();
  void pass_on(const Ground& fact, bool holds);
  void add_tasks(std::size_t rule, const Fixed& fixed, TimeRange times, bool is_window,
                 Effect effect);
  void add_task(std::size_t rule, Moment moment, const Fixed& fixed, Effect effect);
  Work* work_at(Place place);
  void run_tasks(Work& work, bool is_recursive);
  void decide_clock();
  void decide_stratum(const Stratum& stratum, PossibleChanges& possible);
  void decide_future(PossibleChanges& possible);
  void gain_waiting(const Ground& fact);
  void lose_waiting(const Ground& fact);
  void drop_derivable(std::set<Ground>& facts, const std::vector<std::size_t>& rules);
  std::optional<Fixed> fixed_by_head(std::size_t rule, const Ground& fact) const;
  bool is_given(const Ground& fact);
  std::vector<Ground> given_facts(const Stratum& stratum);
  bool holds(const Ground& fact);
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
  RuleRunner runner_;
  TaskFinder task_finder_;
  WaitingItems waiting_;
  std::map<PredicateId, FactFinder> finders_;

  std::map<Place, Work> agenda_;
  Place place_{kBeforeAll, kClock};
  Moment end_;
  Amendment changes_;
  std::uint64_t tasks_ = 0;  // That are still to run.
  std::uint64_t facts_changed_ = 0;
  std::uint64_t polls_ = 0;
};

}  // namespace varve
