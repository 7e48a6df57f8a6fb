#pragma once

#include <vector>

#include "engine/language/checked/components.h"
#include "engine/language/checked/program.h"

namespace varve {

/// When the facts of a derived, timed predicate are known. It decides how they are stored, and so
/// it is part of the format.
struct Scheduling {
  enum class Kind : std::uint8_t {
    /// Each is derived at its own time. Inputs and static predicates count as this.
    Present,
    /// Each is derived exactly `lead` before its time, by rules that do not depend on it, in a
    /// program with one path. It goes straight to the predicate's table, ahead of the path.
    Scheduled,
    /// Anything else: some are derived earlier, and wait in a table of their own until they are
    /// due.
    Waiting,
  };
  Kind kind = Kind::Present;
  Word lead = 0;

  bool operator==(const Scheduling&) const = default;
};

/// For each predicate.
std::vector<Scheduling> scheduling_of(const CheckedProgram& program);

/// The timed predicates that each timed predicate's facts depend on, at any time. `now` depends on
/// all that can make a time point. The waiting facts are one queue, which is served time point by
/// time point, so the predicates that have any depend on `now` in turn.
Digraph timed_dependencies(const CheckedProgram& program,
                           const std::vector<Scheduling>& scheduling);

/// Whether the program has neither `or` nor `fail(...)`, and is no search.
bool has_one_path(const CheckedProgram& program);

}  // namespace varve
