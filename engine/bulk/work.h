#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "engine/eval/parallel_joins.h"
#include "storage/records/moment.h"
#include "varve/reports.h"

/// What a run has done, for telling a user.
namespace varve {

struct Work {
  Moment earliest = kAfterAll;  ///< Of the moments computed.
  Moment latest = kBeforeAll;
  std::uint64_t time_points = 0;
  std::uint64_t derived = 0;
  std::vector<RuleStats> rules;

  /// The two may have been through the same time points, so it takes the greater count of those.
  void operator+=(const Work& more);
};

std::vector<RunReport::RuleCost> rule_costs(const CheckedProgram& program, const Work& work);

}  // namespace varve
