#pragma once

#include "query/arrow/batches.h"
#include "query/sql/statements/statement.h"

namespace varve::sql {

/// Tells `supply` what is known of the statement's columns before it runs.
void describe_columns(const Statement& statement, RowSupply& supply);

}  // namespace varve::sql
