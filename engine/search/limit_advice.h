#pragma once

#include "engine/search/draft_block.h"

namespace varve {

/// Lines for a message about a search that has stopped at a limit, each after a line break.

/// Names what the states at a moment differ in most.
std::string describe_differences(const ProgramPlan& plan, const DraftBlock& draft, Moment at);
/// Names the rules which split most, and a `partition by` that would help. `splits` are by rule.
std::string describe_splits(const CheckedProgram& program,
                            const std::vector<std::uint64_t>& splits);

/// Offers `within` to a program that lacks it, and names the `flags` that help.
std::string describe_ways_on(const CheckedProgram& program, std::string_view flags);

}  // namespace varve
