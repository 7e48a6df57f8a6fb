#pragma once

#include <absl/functional/function_ref.h>

#include <map>
#include <set>
#include <span>

#include "query/sql/bridge/sqlite.h"
#include "query/sql/syntax/tokens.h"
#include "query/sql/syntax/tree.h"
#include "query/sql/tables/sql_table.h"

namespace varve::sql {

/// What SQLite says of its functions, so that one of a later version is never mistaken.
struct FunctionTraits {
  explicit FunctionTraits(sqlite3* db);

  std::set<std::pair<std::string, std::size_t>> aggregates;  ///< With their numbers of arguments.
  std::set<std::string> volatiles;                           ///< They may differ from call to call.

  bool is_aggregate(const Expr& expr) const {
    return expr.form == Expr::Form::Call && !expr.window &&
           aggregates.contains({expr.name, expr.operands.size()});
  }
};

/// A statement as SQLite has accepted it, with its parameters.
struct BoundQuery {
  sqlite3* db;
  std::string_view text;
  std::span<const Token> tokens;
  std::map<std::size_t, Value> parameters;  ///< By token.
  const FunctionTraits& functions;
  bool has_views = false;

  /// Null unless the expression is the same for all rows, raises no error and names no collation.
  OwnedValue constant(const Expr& expr) const;
};

/// The one table that a SELECT reads.
struct TableInScope {
  const SqlTable& table;
  std::string name;  ///< Its alias, or else its own.

  /// Null unless the expression is a column of it.
  const SqlTable::Field* field(const Expr& expr) const;
};

/// Calls `visit` for the expressions directly within one, but not for those of a subquery.
void for_each_part(const Expr& expr, absl::FunctionRef<void(const Expr&)> visit);
void for_each_part(const Window& window, absl::FunctionRef<void(const Expr&)> visit);

}  // namespace varve::sql
