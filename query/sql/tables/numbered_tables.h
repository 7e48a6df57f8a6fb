#pragma once

#include "query/sql/tables/execution.h"

namespace varve::sql {

/// Lets `db` read the system tables whose rows have rising numbers and pile up without end. Such a
/// table is read only between a statement's bounds on `number`. The context must outlive it.
void register_numbered_module(sqlite3* db, Context& context);

}  // namespace varve::sql
