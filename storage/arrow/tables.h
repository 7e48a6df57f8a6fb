#pragma once

#include "storage/ingest/load/ingest.h"

/// Inputs that have an Input::table.
namespace varve {

/// As ingest(), but the rows may come out of order, and the sink's progress counts rows.
IngestTotals ingest_table(const Input& input, const Schema& schema, const IngestSink& sink);

/// The types are the table's own. It is read whole, to see which fields have nulls.
std::string suggest_table(const Input& input, const decltype(IngestSink::progress)& progress);

}  // namespace varve
