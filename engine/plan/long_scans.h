#pragma once

#include "engine/plan/program_plan.h"

namespace varve {

/// Whether the step has a window that later calls can go on from. One whose key has a value that
/// only tests read, such as a price, is begun again for each of those.
bool goes_on_in_time(const Step& step, const std::vector<Step>& siblings, const Frame& frame);

/// A sentence for each atom that reads all of its history for each match of its rule.
std::vector<std::string> describe_long_scans(const ProgramPlan& plan);

}  // namespace varve
