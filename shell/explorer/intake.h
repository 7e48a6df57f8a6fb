#pragma once

#include "explorer/service.h"
#include "varve/inbox.h"

namespace varve::explorer {

/// Answers `api/load` or `api/retract`, once the change is durable and run.
Reply take_in(Inbox& inbox, bool retracts, const std::multimap<std::string, std::string>& query,
              std::string_view body, std::optional<std::chrono::milliseconds> max_ahead);

}  // namespace varve::explorer
