#pragma once

#include <span>

#include "engine/plan/access_planner.h"

namespace varve {

/// A variable whose value is in a register before the plan runs.
struct Given {
  VariableId variable;
  Reg reg;
};

/// Plans a rule at the time in Frame::kNow, for the solutions that agree with `given`. With a
/// `delta`, one of the body's top-level atoms, only for those that use a new fact for it.
Plan plan_rule(PlanContext& context, const Rule& rule, std::span<const Given> given,
               const Literal* delta);

}  // namespace varve
