#pragma once

#include <map>

#include "query/sql/bridge/sqlite.h"
#include "query/sql/typing/typing.h"

/// What the checker asks of SQLite itself, so that the two cannot disagree.
namespace varve::sql {

/// The CREATE VIEW of a temporary view, if there is one of that name.
std::optional<std::string> view_definition(sqlite3* db, const std::string& name);

/// Of a table or a table function. `schema` may be empty.
TypedColumns table_columns(sqlite3* db, const std::string& schema, const std::string& table);

/// The answers of table_columns(), by schema and table. They hold while a connection has no view.
using KnownTables = std::map<std::pair<std::string, std::string>, TypedColumns>;

/// The affinity that SQLite gives a declared type, which is in lower case.
Kinds kinds_of_type(std::string_view type);

/// Whether a numeric column would make a number of this text.
bool reads_as_number(sqlite3* db, const std::string& text);

/// SQLite rounds twice when it reads a decimal, and so may miss the nearest float, which is the one
/// that a load stores. If it does for this text, an expression that gives the nearest.
std::optional<std::string> exact_spelling(sqlite3* db, const std::string& number);

}  // namespace varve::sql
