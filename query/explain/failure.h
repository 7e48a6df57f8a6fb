#pragma once

#include "query/explain/fate.h"
#include "query/explain/outline.h"

namespace varve {

/// The rule that closed a candidate, at `level`, and below it the facts that fired that rule.
Outline outline_failure(const Reader& reader, const ClosedCandidate& candidate, std::size_t level);

}  // namespace varve
