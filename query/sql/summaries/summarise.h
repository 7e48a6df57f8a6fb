#pragma once

#include "query/sql/summaries/scope.h"
#include "query/sql/tables/execution.h"

namespace varve::sql {

/// Whether summarise_query() is worth calling, for a statement that SQLite has compiled.
///
/// VARVE_SUMMARIES=always in the environment leaves out the test of the tables' sizes, and `never`
/// turns summaries off.
bool may_gain_by_summaries(std::span<const Token> tokens, const Execution& execution);

/// Has each SELECT of one table that groups, aggregates or asks for its top rows read a summary
/// instead, as ArmPlanner shows. It adds their plans to the execution, and returns the new text if
/// there are any.
std::optional<std::string> summarise_query(const BoundQuery& query, const Catalog& catalog,
                                           Execution& execution);

}  // namespace varve::sql
