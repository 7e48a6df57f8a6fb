#pragma once

#include "query/sql/streams/stream.h"
#include "query/summary/summary_plan.h"

namespace varve::sql {

/// The summary of those facts, read on all threads.
Stream summarise(const SummaryPlan& plan, const FactSource& facts, const Table& primary,
                 TimeRange times, Resources& resources);
/// The summary of rows that come through an index.
Stream summarise(const SummaryPlan& plan, Stream rows, const Schema& schema, Resources& resources);

/// What follows a row of a summary, as the functions of summaries.h take it.
void encode_summary(const SummaryPlan& plan, const Schema& schema, const Word* row,
                    std::string& out);

}  // namespace varve::sql
