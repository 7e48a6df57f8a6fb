#pragma once

#include "query/sql/tables/execution.h"

namespace varve::sql {

/// Lets `db` read the system tables that have rows for each model. The context must outlive it.
///
/// There may be more models than can be listed. So such a table lists only as many as a statement's
/// bound on `model` needs, into a scratch database that has the indexes for a join.
void register_listing_module(sqlite3* db, Context& context);

}  // namespace varve::sql
