#pragma once

#include "query/sql/summaries/scope.h"
#include "query/summary/filter.h"

namespace varve::sql {

/// The filter that passes exactly the rows for which SQLite finds the condition true, if there is
/// one. That takes columns which are compared with constants of their own kind, so that neither
/// affinity nor collation has a say.
std::optional<Filter> filter_for(const Expr& condition, const TableInScope& scope,
                                 const BoundQuery& query);

}  // namespace varve::sql
