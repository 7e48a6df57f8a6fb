#pragma once

#include "storage/ingest/load/ingest.h"

/// Inputs that have an Input::table.
namespace varve {

/// As ingest(), but the rows may come out of order, and the sink's progress counts rows.
IngestTotals ingest_table(const Input& input, const Schema& schema, const IngestSink& sink);

using TableProgress = decltype(IngestSink::progress);

/// One declaration that fits all the `tables`, for the file or folder `whole`. The types are the
/// tables' own. They are read to the end, to see which fields have nulls.
std::string suggest_tables(const Input& whole, std::span<const Input> tables,
                           const TableProgress& progress);

}  // namespace varve
