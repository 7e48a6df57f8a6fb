#pragma once

#include <absl/functional/function_ref.h>

#include <chrono>
#include <functional>
#include <optional>
#include <string>

#include "engine/language/checked/program.h"
#include "varve/error.h"
#include "varve/options.h"

namespace varve {

/// Ends a run, by throwing Error::Kind::Limit or Interrupted, when it must stop.
///
/// Only two things can go on for ever: a recursion that computes new values, and rules that keep
/// making time points after the last input. Those alone have limits by default.
class Watchdog {
 public:
  using Clock = std::chrono::steady_clock;

  /// Something that may never end, and what it has cost so far.
  struct Suspect {
    std::string_view activity;
    std::size_t rule = 0;
    std::uint64_t steps = 0;
    std::uint64_t facts = 0;
    std::optional<Clock::time_point> since;  ///< Set at the first poll.
    std::optional<Word> time;                ///< Of a recursion within one time point.
  };

  /// `memory` tells the bytes in use; `tick` is called at each poll.
  Watchdog(const CheckedProgram& program, const Options& options, const RunOptions& limits,
           std::function<std::size_t()> memory, std::function<void(Clock::time_point)> tick,
           Clock::time_point start = Clock::now());

  /// While one lives, a function that works for long can find the watchdog and poll it.
  class OnDuty {
   public:
    explicit OnDuty(Watchdog& watchdog);
    OnDuty(const OnDuty&) = delete;
    ~OnDuty();

   private:
    Watchdog* relieved_;
  };
  /// Does the work on duty. Returns what stopped it, if what was done by then may be committed: a
  /// limit, an interruption or an error in a rule.
  std::optional<Error> watch(absl::FunctionRef<void()> work);
  /// The innermost one on duty, or null.
  static Watchdog* of_this_thread();

  std::optional<std::chrono::milliseconds> timeout() const { return limits_.timeout; }

  /// Whether it has thrown for RunOptions::timeout.
  bool has_timed_out() const { return has_timed_out_; }
  /// What to say of a std::bad_alloc.
  Error out_of_memory() const;
  void poll();
  /// The same but for the memory, which cannot be counted while other threads add to it.
  void poll_beside_others() { check_time(Clock::now()); }
  /// For a caller that comes by far more often than the clock is worth reading.
  void poll_now_and_then() {
    if (++visits_ % 256 == 0) poll();
  }
  /// Checks the counts, which is cheap.
  void check(const Suspect& suspect) const {
    if (suspect.steps > limits_.max_steps || suspect.facts > limits_.max_facts) stop(suspect);
  }

  std::optional<Suspect> recursion;
  std::optional<Suspect> future;
  std::size_t running_rule = 0;

 private:
  std::string cite(std::size_t rule) const;
  void check_time(Clock::time_point now);
  [[noreturn]] void stop(const Suspect& suspect) const;
  [[noreturn]] void stop(std::string_view why, std::size_t rule, std::string_view flag) const;

  const CheckedProgram& program_;
  const Options& options_;
  const RunOptions& limits_;
  std::function<std::size_t()> memory_;
  std::function<void(Clock::time_point)> tick_;
  std::uint64_t visits_ = 0;
  bool has_timed_out_ = false;
  Clock::time_point start_;
  Clock::time_point next_memory_check_ = start_;
};

}  // namespace varve
