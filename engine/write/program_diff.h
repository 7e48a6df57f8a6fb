#pragma once

#include <set>
#include <string>

#include "engine/plan/program_plan.h"

namespace varve {

/// What is left of a database's work when one program replaces another.
struct ProgramDiff {
  /// The new program would compute just what the old one has, so nothing needs to run.
  bool equivalent = false;
  /// The derived predicates that have the same facts under both.
  std::set<std::string> kept;
};

/// Compares what the rules mean, after constants are folded, not how they are written. With
/// choices or revisions, either everything is kept or nothing. `changed_inputs` have other facts.
ProgramDiff compare_programs(const ProgramPlan& before, const ProgramPlan& after,
                             const std::set<std::string>& changed_inputs);

}  // namespace varve
