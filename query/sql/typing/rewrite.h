#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "query/sql/bridge/sqlite.h"
#include "query/sql/syntax/tokens.h"
#include "query/sql/typing/inquiries.h"
#include "varve/value.h"

namespace varve::sql {

struct Rewritten {
  std::optional<std::string> text;  ///< None if the statement is right as it stands.
  TypedColumns columns;             ///< None if it is no query.
  /// It has times, or meets a fault of SQLite's. Else the edits only look for times in values of
  /// no known type, such as those out of JSON.
  bool needs_edits = false;
};

/// SQLite has no type for times, so it would compare their spellings and subtract their years. This
/// works out which expressions of a query are times, through its subqueries and views, and spells
/// each use of one so that SQLite gets it right:
///
///     SELECT done - at FROM job WHERE lo <= at
///     SELECT varve_subtract(done, at) AS "done - at" FROM job WHERE varve_operand(lo, 5) <= at
///
/// It also steers around SQLite's misreading of floats and the conditions that it misreports to a
/// virtual table. A use that has no meaning or would give a wrong answer throws
/// Error::Kind::Query. `compiled` is the statement as SQLite has accepted it. `known_tables` is
/// null if there may be views.
Rewritten rewrite_query(sqlite3_stmt* compiled, std::string_view text,
                        std::span<const Token> tokens, const std::vector<Value>& parameters,
                        KnownTables* known_tables);

std::map<std::size_t, Value> parameters_by_token(sqlite3_stmt* compiled,
                                                 std::span<const Token> tokens,
                                                 const std::vector<Value>& parameters);

/// The error for a query whose times SQLite would take for plain text.
[[noreturn]] void refuse_unchecked(std::string_view reason);

}  // namespace varve::sql
