#pragma once

#include "engine/plan/plan.h"

namespace varve {

/// The two limits that the first comparisons of a scan's code put on its rows, if there are two.
std::optional<Range> range_of(const Step& scan);

}  // namespace varve
