#pragma once

#include "query/sql/streams/stream.h"
#include "query/sql/tables/lookup.h"

namespace varve::sql {

/// The rows of a table of `probable` that a lookup may concern. First come the `certain` ones,
/// which need no graph, and then those in doubt, one entity after another. All else must outlive
/// it.
Stream read_probable(Stream certain, const SqlTable& source, const Lookup& lookup, Meter& meter);

}  // namespace varve::sql
