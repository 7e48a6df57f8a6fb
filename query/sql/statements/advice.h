#pragma once

#include <span>
#include <string>
#include <vector>

#include "query/sql/tables/execution.h"

/// What a user is told besides the rows.
namespace varve::sql {

/// Why the answer to a prepared statement may mislead, given the tables that it reads.
std::vector<std::string> find_warnings(const Catalog& catalog, const Execution& execution,
                                       std::span<const Token> tokens, bool model_chosen);

/// SQLite's complaint about a statement, with a suggestion if there is one.
Error with_suggestion(const Error& error, const Catalog& catalog, std::string_view text,
                      std::span<const Token> tokens);

}  // namespace varve::sql
