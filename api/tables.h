#pragma once

#include "storage/ingest/load/ingest.h"

/// Inputs that are tables, beside those that are files.
namespace varve {

/// Reads either kind.
IngestTotals read_input(const Input& input, const Schema& schema, IngestSink sink,
                        const Options& options, YearPlan& years);

std::string suggest_for_table(const Input& input, const Options& options);

void refuse_to_follow_tables(const std::vector<Input>& inputs);

}  // namespace varve
