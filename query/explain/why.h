#pragma once

#include "query/explain/outline.h"
#include "query/explain/standing.h"

namespace varve {

/// For one fact, or for a pattern that has no match in the model that is to be shown.
Explanation explain_standing(const Standing& standing, const WhyOptions& options);
/// For the match of the pattern that has this encoded row.
Explanation explain_row(const std::shared_ptr<Reader>& reader, const FactPattern& pattern,
                        const std::string& row, const WhyOptions& options);
/// Says that the verdict so far is about the fact that is shown, unless no other matches.
std::string describe_matches(std::uint64_t facts, bool are_all_known);

/// An answer that is only that tree so far.
Explanation explanation_of(Outline outline, const WhyOptions& options);
/// Adds a line after the tree, unless `sentences` is empty.
void conclude(Explanation& explanation, const std::string& sentences);

}  // namespace varve
