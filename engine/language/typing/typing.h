#pragma once

#include <optional>

#include "engine/language/typing/scoping.h"

namespace varve {

/// Nothing if the rule has an error. A Derive keeps all its heads, and there are no timings yet.
std::optional<Rule> type_rule(ScopedRule scoped, CheckContext& context);

/// The encoded row of a head with no variables. Nothing if it cannot be evaluated.
std::optional<std::string> fact_row(Head head, CheckContext& context);

}  // namespace varve
