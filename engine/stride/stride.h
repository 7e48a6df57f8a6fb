#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <vector>

#include "engine/eval/task_group.h"
#include "engine/eval/working_set.h"
#include "varve/error.h"

namespace varve {

/// A *stride* is a range of times that is computed as a whole: component by component, and not time
/// point by time point. This is what the threads that work on one share.
///
/// A stride is only ever a short cut. If a rule raises an error or a `fail` rule fires, it is given
/// up, and that time point is computed on its own. So what is reported never depends on where the
/// strides happened to end, or on which thread got there first.
class Stride {
 public:
  /// Thrown by poll() once the stride is given up.
  struct GivenUp {};

  Stride(TimeRange range, const std::vector<bool>* kept_predicates, std::size_t most_bytes,
         const Pool& pool, TaskGroup& tasks)
      : times(range), kept(kept_predicates), most_bytes_(most_bytes), pool_(pool), tasks_(tasks) {}

  const TimeRange times;
  const std::vector<bool>* const kept;  ///< As for Saturator::begin.
  bool keeps(PredicateId predicate) const { return kept != nullptr && (*kept)[predicate]; }

  /// Runs `work`. If the stride is given up meanwhile, `now` tells at which time that was.
  template <typename Work, typename Now>
  void attempt(const Work& work, const Now& now) try {
    work();
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::Evaluation && error.kind() != Error::Kind::Limit) throw;
    fail_at(now());
  } catch (const GivenUp&) {
    const std::lock_guard lock(mutex_);
    unfinished_ = std::min(unfinished_, now());
    throw;
  }
  [[noreturn]] void fail_at(Word time);
  /// A time at which it cannot go on, though not always the first. Otherwise it was given up for
  /// taking too much memory or time.
  std::optional<Word> failure() const { return failure_; }
  /// The earliest time that a thread was working on then. If one time point is to blame, it is
  /// this.
  Word unfinished() const { return std::clamp(unfinished_, times.first, times.last); }

  void add_bytes(std::size_t bytes) { bytes_ += bytes; }
  /// What it has taken so far, as a share of what it may.
  double effort() const;
  /// For every thread, every so often.
  void poll();

 private:
  std::size_t most_bytes_;
  const Pool& pool_;
  TaskGroup& tasks_;
  std::size_t pool_bytes_ = pool_.memory();
  Watchdog::Clock::time_point start_ = Watchdog::Clock::now();
  std::atomic<std::size_t> bytes_ = 0;
  std::atomic<std::size_t> polls_ = 0;
  std::atomic<bool> given_up_ = false;
  std::mutex mutex_;
  std::optional<Word> failure_;
  Word unfinished_ = kMaxTime;
};

/// The distinct times of the stride's rows in some relations, ascending.
std::vector<Word> times_in(const WorkingSet& facts, std::span<const PredicateId> predicates);

}  // namespace varve
