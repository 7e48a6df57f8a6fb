#pragma once

#include <map>
#include <set>

#include "engine/repair/task_finder.h"

namespace varve {

/// Facts of one stratum at one moment that may have changed.
struct PossibleChanges {
  std::set<Ground> gained;  ///< These follow now.
  std::set<Ground> lost;    ///< These have lost a derivation.
};

/// What a repair has yet to do, in the order of evaluation.
///
/// A changed fact makes *tasks*: a rule is to be applied again at some moment, for the values that
/// it shares with the fact (influence.h, task_finder.h).
class TaskQueue {
 public:
  /// What a task's change can do to the rule's solutions.
  enum Effect : std::uint8_t { kGains = 1, kLoses = 2, kEither = 3 };
  /// A moment, and a stratum or one of the two stages around those.
  using Place = std::pair<Moment, std::size_t>;
  static constexpr std::size_t kClock = 0;
  static constexpr std::size_t kAfterStrata = SIZE_MAX;
  /// With more for one rule at one time, it is applied once to all the facts of that time.
  static constexpr std::size_t kMostTasksAtOneTime = 32;
  struct Work {
    std::map<std::size_t, std::map<Fixed, std::uint8_t>> tasks;  ///< By rule, with their effects.
    PossibleChanges possible;
  };

  /// The times before `begins` are forgotten, and stay as they are.
  TaskQueue(const Layout& layout, const Influences& influences, TaskFinder& finder, Word begins,
            Moment until)
      : end(until), begins_(begins), layout_(layout), influences_(influences), finder_(finder) {}

  /// Adds the tasks that follow from a change.
  void pass_on(const Ground& fact, bool holds);
  /// Adds a task for each of these times at which the rule's driver agrees with `fixed`.
  void add_tasks(std::size_t rule, const Fixed& fixed, TimeRange times, bool is_window,
                 Effect effect);
  /// Makes sure that a place is visited. Null if it is done with, or is left to the run.
  Work* work_at(Place place) {
    const bool is_forgotten = place.first >= kMinTime && place.first < begins_;
    return place <= place_ || place.first >= end || is_forgotten ? nullptr : &work_[place];
  }

  /// Moves on to the next place that has work, if there is one.
  std::optional<Work> pop();
  const Place& place() const { return place_; }

  Moment end;                 ///< What comes at or after it is left to the run.
  std::uint64_t pending = 0;  ///< The number of tasks. Whoever runs one counts it off.

 private:
  void add_task(std::size_t rule, Moment moment, const Fixed& fixed, Effect effect);

  Word begins_;
  const Layout& layout_;
  const CheckedProgram& program_ = layout_.program();
  const Influences& influences_;
  TaskFinder& finder_;
  std::map<Place, Work> work_;
  Place place_{kBeforeAll, kClock};
};

}  // namespace varve
