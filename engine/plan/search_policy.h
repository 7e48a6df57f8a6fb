#pragma once

#include <algorithm>

#include "engine/language/checked/program.h"
#include "engine/state/scheduling.h"

namespace varve {

/// What a program's `or` and `fail(...)` heads ask of the engine. Without them it takes short cuts.
class SearchPolicy {
 public:
  explicit SearchPolicy(const CheckedProgram& program)
      : chooses_(std::ranges::count(program.rules, Rule::Form::Or, &Rule::form) > 0),
        has_one_path_(varve::has_one_path(program)) {}

  /// A failed candidate's moments are undone in memory, to try another way. So memory must keep
  /// every row since its origin, and no row may be on its way to the store meanwhile. It also means
  /// that the input may be read many times, so how much of it is left says nothing of the work.
  bool steps_back() const { return chooses_; }
  /// Once a stratum is done at the current time, no decision can change it. A running aggregate
  /// may then take in the present, and not only the past.
  bool present_is_final() const { return !chooses_; }
  /// `fail` rules are checked before every decision, and not just once a moment. They need plans
  /// that look only at the facts which are new since the last check.
  bool checks_before_decisions() const { return chooses_; }
  /// There is only ever one path and one segment. What holds of "the" path can then be stored: the
  /// states of running aggregates, and the predicates that a change of program leaves as they are.
  /// And no time point is ever taken back, so many can be computed at once, in a stride.
  bool has_one_path() const { return has_one_path_; }

 private:
  bool chooses_;
  bool has_one_path_;
};

}  // namespace varve
