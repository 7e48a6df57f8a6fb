#pragma once

#include <deque>
#include <map>
#include <vector>

#include "engine/eval/schedule.h"
#include "engine/stride/recursion_evaluator.h"
#include "engine/stride/slice.h"

namespace varve {

/// Derives the facts of a stride, level by level. Within a level, all threads take slices of the
/// plain components and shards of the recursive ones. Between two levels they fill the shards of
/// the new rows' timelines. So nothing that is shared is written while it is read, the pool aside.
class LevelEvaluator {
 public:
  /// The work of its strides is credited to `totals`.
  LevelEvaluator(const ProgramPlan& plan, WorkingSet& facts, Waiting& waiting, Schedule& schedule,
                 Saturator& totals, Watchdog& watchdog, ThreadPool& threads, const RunOptions& run);

  /// Needed again whenever the pool has been cleared.
  void load_constants();
  /// Whether some facts wait, so that the input does not tell how many time points a stride has.
  bool has_waiting_facts() const;

  /// Comes before the caller appends the stored rows of the stride to their relations.
  Stride& begin(TimeRange times, const std::vector<bool>* kept, std::size_t most_bytes,
                std::optional<Word> previous_time_point);
  void add_stored_items(const Word* rows, std::size_t count) {
    calendar_.stored_items.append(rows, count);
  }
  /// Returns false if the stride was given up. finish() must follow, also if it throws.
  bool compute();
  /// Ends the stride, and keeps or drops its facts.
  void finish(bool keep);

 private:
  /// The evaluators of a recursive component: one for all its keys, and one for each shard.
  struct Recursion {
    RecursionEvaluator* whole;
    std::optional<RecursionKey> key;
    std::vector<RecursionEvaluator*> parts;
    std::vector<RecursionShard*> shards;
  };

  void add_recursion(const Component& component, const RunOptions& run);
  void compute_level(const std::vector<Component>& level);
  void credit(bool keep);
  void append(PredicateId predicate, const Word* rows, std::size_t count);
  void deliver_scheduled(PredicateId predicate);
  void reveal(std::span<const PredicateId> predicates);

  const ProgramPlan& plan_;
  WorkingSet& facts_;
  Waiting& waiting_;
  Schedule& schedule_;
  Saturator& totals_;
  Watchdog& watchdog_;
  ThreadPool& threads_;
  TaskGroup tasks_;
  bool profile_;
  std::vector<std::vector<Component>> levels_;
  std::vector<PredicateId> timed_;
  std::deque<Machine> machines_;  // One for each thread.
  std::map<const Component*, Recursion> recursions_;
  std::deque<RecursionEvaluator> evaluators_;
  Drivers drivers_;
  Calendar calendar_;

  std::optional<Stride> stride_;
  bool is_worth_threads_ = false;
  std::vector<RuleStats> stats_;  // For each rule of the time points' phase.
};

}  // namespace varve
