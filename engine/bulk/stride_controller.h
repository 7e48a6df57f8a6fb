#pragma once

#include <optional>

#include "engine/bulk/recent_facts.h"
#include "engine/stride/level_evaluator.h"

namespace varve {

/// Takes the bulk forward in strides, and decides how long those
/// are. They begin with a single row and grow while they stay cheap, so a small run wastes nothing
/// and a large one gives all threads enough to share.
class StrideController {
 public:
  StrideController(const ProgramPlan& plan, RecentFacts& recent, Saturator& totals,
                   Watchdog& watchdog, ThreadPool& threads, const RunOptions& run);

  bool has_waiting_facts() const { return evaluator_.has_waiting_facts(); }
  std::uint64_t time_points() const { return time_points_; }

  /// Computes the next time point `first`, and some of those up to `last`. Returns the
  /// latest of them, or nothing if `first` must be computed on its own.
  std::optional<Word> advance(Word first, Word last);
  /// Whether advance() has just declined because a rule stops at that time point.
  bool expects_failure(Word time) const { return obstacle_fails_ && obstacle_ == time; }
  void after_eviction();

 private:
  Word end_of_stride(Word first, Word last) const;
  /// Undoes the stride unless it succeeds.
  bool attempt(Stride& stride);
  void resize(const Stride& stride, std::uint64_t rows, double effort);

  RecentFacts& recent_;
  std::size_t most_rows_;
  LevelEvaluator evaluator_;
  std::uint64_t time_points_ = 0;

  std::size_t rows_ = 1;          // How many rows of each feed the next stride takes.
  double duration_ = 1;           // How many units of time it may cover, if facts wait.
  std::optional<Word> obstacle_;  // The time at which the last stride was given up.
  bool obstacle_fails_ = false;
  // Time points that are too large on their own tend to come together.
  std::size_t moments_to_leave_ = 0;
  std::size_t moments_left_last_ = 0;
};

}  // namespace varve
