#pragma once

#include "query/explain/fact_pattern.h"
#include "query/explain/outline.h"
#include "query/explain/probe.h"

namespace varve {

/// For a pattern that no fact matches: how far each rule that could give a match gets.
Outline outline_why_not(Probe& probe, const FactPattern& pattern);

}  // namespace varve
