#pragma once

#include "query/sql/tables/read_plan.h"

namespace varve::sql {

/// The rows in the order of ReadPlan::sort.
Stream sort_rows(Stream rows, const ReadPlan& plan, Resources& resources);

}  // namespace varve::sql
