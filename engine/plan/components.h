#pragma once

#include <vector>

#include "engine/plan/program_plan.h"

namespace varve {

/// Timed predicates that depend on each other, at whatever times, with their rules. Once all that
/// they read is known for a stride, they can be computed for all its times, and at the same
/// time as any component that does not read them.
struct Component {
  enum class Kind : std::uint8_t {
    Plain,      ///< One predicate that does not depend on itself: its time points are independent.
    Recursive,  ///< Goes from one time point to the next. So does a `min` or `max` column.
    Clock,      ///< `now` and `step`, where no fact waits: the times of the other facts.
    Constraints,  ///< The `fail` rules of one level. It has no predicate.
  };

  Kind kind = Kind::Plain;
  std::vector<PredicateId> predicates;
  std::vector<std::size_t> rules;  ///< Among those of the time points' phase.
  bool solitary = false;           ///< As Function::solitary.

  /// Such a recursive component also serves the waiting facts.
  bool has_clock() const { return !predicates.empty() && predicates.front() == kNow; }
};

/// The components of a program with one path, by *level*: each reads only those of earlier levels.
/// Within a level the recursive ones come first, since they cannot be divided among threads.
std::vector<std::vector<Component>> components_by_level(const ProgramPlan& plan);

/// Whether a plan calls a solitary function, or may ask a host type to compare its values.
bool is_solitary(const Plan& plan, const CheckedProgram& program);

}  // namespace varve
