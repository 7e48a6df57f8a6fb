#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "query/sql/tables/catalog.h"

namespace varve::sql {

/// A predicate, and the positions of its columns in a result.
using ShownFact = std::pair<std::string, std::vector<std::size_t>>;

/// Empty unless exactly one predicate has all its columns in the statement's result.
ShownFact find_shown_fact(sqlite3_stmt* statement, const Catalog& catalog,
                          std::span<const Token> tokens);

}  // namespace varve::sql
