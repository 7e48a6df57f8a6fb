#pragma once

#include "query/sql/plan.h"

namespace varve::sql {

/// The rows in the order of Plan::sort.
Stream sort_rows(Stream rows, const Plan& plan, Resources& resources);

}  // namespace varve::sql
