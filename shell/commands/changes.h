#pragma once

#include "commands/context.h"

namespace varve::shell {

/// Sets up --print. A follower's facts come from the database's record of changes, for which this
/// returns the subscriber. Any other command watches its own run.
Subscriber arrange_printing(Database& database, const Request& request, Context& context);

}  // namespace varve::shell
