#pragma once

#include "engine/plan/program_plan.h"

namespace varve {

/// Once all rules are planned, cuts each index down to what they read of it, lets lookups share
/// stored indexes, and finds the lookups that can be fetched ahead. It fills in
/// ProgramPlan::stored_indexes and ProgramPlan::slots_read.
void plan_indexes(ProgramPlan& plan);

}  // namespace varve
