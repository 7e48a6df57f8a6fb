#pragma once

#include "query/sql/summaries/scope.h"
#include "query/summary/summary_plan.h"

namespace varve::sql {

/// For a call such as `date(at)` or `bucket(size, 100)`, which gives the same for all values of a
/// column within one step from 0: that column's slot and that step.
std::optional<SummaryPlan::Key> coarse_key(const Expr& call, const TableInScope& scope,
                                           const BoundQuery& query);

}  // namespace varve::sql
