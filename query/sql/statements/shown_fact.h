#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "query/sql/tables/catalog.h"

namespace varve::sql {

/// As Result::predicate, Result::fact_columns and Result::model_column.
struct ShownFact {
  std::string predicate;
  std::vector<std::size_t> columns;
  std::optional<std::size_t> model_column;
};

/// Columns are told by where they come from, since a predicate's own may have any name.
ShownFact find_shown_fact(sqlite3_stmt* statement, const Catalog& catalog,
                          std::span<const Token> tokens);

}  // namespace varve::sql
