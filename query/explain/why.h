#pragma once

#include "query/explain/outline.h"
#include "query/explain/standing.h"

namespace varve {

/// For one fact, or for a pattern that has no match in the model that is to be shown.
Explanation explain_standing(const Standing& standing, const WhyOptions& options);

/// An answer that is only that tree so far.
Explanation explanation_of(Outline outline, const WhyOptions& options);
/// Adds a line after the tree, unless `sentences` is empty.
void conclude(Explanation& explanation, const std::string& sentences);

}  // namespace varve
