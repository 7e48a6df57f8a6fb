#pragma once

#include "query/explain/fact_pattern.h"
#include "varve/explain.h"

namespace varve {

/// For a pattern of an uncertain predicate that leaves its entity open, in a reader that combines
/// entities. `combination` is a model of them all. Otherwise WhyOptions::model counts within one.
Explanation explain_across_entities(const std::shared_ptr<Reader>& reader,
                                    const FactPattern& pattern, const WhyOptions& options,
                                    std::optional<std::size_t> combination);

}  // namespace varve
