#pragma once

#include <optional>
#include <span>
#include <string>

#include "query/sql/tables/execution.h"

namespace varve::sql {

/// A function's result does not have the collation of a column that it was given, so `max(at)`
/// would compare as plain text. It does have an explicit one. This returns the prepared statement
/// with `max(at COLLATE instant)` and the like, if any of its texts could compare differently.
std::optional<std::string> carry_collation(std::string_view text, std::span<const Token> tokens,
                                           const std::vector<Value>& parameters,
                                           const Execution& execution);

}  // namespace varve::sql
