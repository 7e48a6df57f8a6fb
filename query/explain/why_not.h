#pragma once

#include "query/explain/outline.h"
#include "query/explain/probe.h"

namespace varve {

/// For a fact that does not hold: how far each rule that could give it gets.
Outline outline_why_not(Probe& probe, const Ground& fact, const OpenSlots& open = {});

}  // namespace varve
