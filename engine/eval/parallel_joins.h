#pragma once

#include <deque>
#include <functional>
#include <span>
#include <vector>

#include "engine/eval/best_rows.h"
#include "engine/eval/machine.h"
#include "engine/eval/task_group.h"
#include "engine/plan/components.h"

namespace varve {

/// Adds the time and the machine's counts to a rule's account, however the rule ends.
class RuleMeter {
 public:
  RuleMeter(RuleStats& stats, Machine& machine, bool times)
      : stats_(stats),
        machine_(machine),
        times_(times),
        start_(times ? Watchdog::Clock::now() : Watchdog::Clock::time_point()) {}
  RuleMeter(const RuleMeter&) = delete;
  ~RuleMeter() {
    machine_.report_to(stats_);
    if (times_) stats_.time += Watchdog::Clock::now() - start_;
  }

 private:
  RuleStats& stats_;
  Machine& machine_;
  bool times_;
  Watchdog::Clock::time_point start_;
};

/// Runs large joins and recursions, of rules that derive facts of the current moment, in parts.
///
/// The threads take a wave of parts, each of which collects rows in a set of its own while nothing
/// shared is written. The calling thread then takes the parts' rows in order, so the facts, their
/// order and which error is raised do not depend on the number of threads.
class ParallelJoins {
 public:
  static constexpr std::size_t kLeastRows = 16'384;
  static constexpr std::size_t kLeastSeeds = 2048;

  ParallelJoins(WorkingSet& facts, Machine& main, Watchdog& watchdog, ThreadPool& threads)
      : facts_(facts), main_(main), watchdog_(watchdog), tasks_(threads, watchdog) {}

  /// Whether the plan needs no lane of its own, and may leave the calling thread.
  bool can_share(const Plan& plan) {
    if (main_.lane().is_shard) return false;
    prepare(plan.steps);
    return !needs_lane(plan) && !is_solitary(plan, facts_.program());
  }
  /// Whether it is worth a join().
  bool suits(const Plan& plan) {
    if (tasks_.threads() < 2) return false;
    const LogRange rows = outer_rows(plan);
    return rows.end - rows.begin >= kLeastRows && can_share(plan);
  }

  /// Cuts the outermost scan into parts. `best` are the head's, if it has any. The matches that are
  /// no news are kept from the sink, and counted in `stats` instead.
  void join(const Plan& plan, const BestRows* best, Sink& sink, RuleStats& stats);

  /// Closes a predicate under its delta plans, a few groups of Phase::pivots at a time. A group's
  /// set fits the cache where the whole predicate's would not, so this pays on one thread too.
  /// Returns false if it left a group unfinished for being too large. `stats` are by rule.
  bool close(const Phase& phase, PredicateId predicate, std::span<RuleStats> stats);

 private:
  class Part;

  LogRange outer_rows(const Plan& plan) const;
  bool needs_lane(const Plan& plan) const;
  void prepare(const std::vector<Step>& steps);
  /// One for each thread, so that what it has remembered serves all its parts.
  std::deque<Machine> make_assistants();
  void run_wave(std::span<Part> parts, std::deque<Machine>& machines,
                const std::function<void(Machine&, std::size_t)>& work);

  WorkingSet& facts_;
  Machine& main_;
  Watchdog& watchdog_;
  TaskGroup tasks_;
};

}  // namespace varve
