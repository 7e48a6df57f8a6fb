#pragma once

#include <string>

#include "varve/inbox.h"

namespace varve::explorer {

/// In Prometheus' text format.
std::string metrics_text(const Status& status, const FollowMetrics& writer);

}  // namespace varve::explorer
