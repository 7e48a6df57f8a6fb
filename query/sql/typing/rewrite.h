#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "query/sql/bridge/sqlite.h"
#include "query/sql/syntax/tokens.h"
#include "query/sql/typing/typing.h"
#include "varve/value.h"

namespace varve::sql {

struct Rewritten {
  std::optional<std::string> text;  ///< None if the statement is right as it stands.
  std::vector<std::string> warnings;
  TypedColumns columns;  ///< None if the query could not be followed.
};

/// SQLite has no type for times, so it would compare their spellings and subtract their years. This
/// works out which expressions of a query are times, through its subqueries and views, and spells
/// each use of one so that SQLite gets it right:
///
///     SELECT done - at FROM job WHERE lo <= at
///     SELECT varve_subtract(done, at) AS "done - at" FROM job WHERE varve_operand(lo, 5) <= at
///
/// It also steers around SQLite's misreading of floats and the conditions that it misreports to a
/// virtual table. A use that has no meaning throws Error::Kind::Query, and a doubtful one is warned
/// of. `compiled` is the statement as SQLite has accepted it.
Rewritten rewrite_query(sqlite3_stmt* compiled, std::string_view text,
                        std::span<const Token> tokens, const std::vector<Value>& parameters);

/// The warning for a query that has to run as it was written.
std::string describe_unchecked(std::string_view reason);

}  // namespace varve::sql
