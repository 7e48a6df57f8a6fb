#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/eval/saturator.h"
#include "varve/reports.h"

/// Telling a user what a run did.
namespace varve {

struct RunExtent {
  Moment rewound_to = kAfterAll;
  std::optional<Word> resumed_after;
  Moment earliest = kAfterAll;  ///< Of the moments computed.
  Moment latest = kBeforeAll;
};

/// All but the counts, for a run that nothing stopped.
RunReport describe_run(const Ledger& ledger, const RunExtent& extent);

std::vector<RunReport::RuleCost> rule_costs(const CheckedProgram& program,
                                            const std::vector<RuleStats>& stats);

std::string explain_explosion(const CheckedProgram& program, std::uint64_t limit,
                              std::uint64_t revised_inputs,
                              const std::vector<std::uint64_t>& splits);

}  // namespace varve
