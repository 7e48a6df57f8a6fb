#pragma once

#include <optional>
#include <span>
#include <string>

#include "query/sql/tables/catalog.h"

namespace varve::sql {

/// Why the rows that a query gives on each shard would not together be those that it gives on one
/// database: the part of it that crosses entities. Nothing if they provably would, or if it reads
/// only what every shard has. `db` has accepted the query.
std::optional<std::string> find_crossing(sqlite3* db, const Catalog& catalog, std::string_view text,
                                         std::span<const Token> tokens);

}  // namespace varve::sql
