#pragma once

#include <string>
#include <string_view>

#include "storage/ingest/formats/csv_scanner.h"
#include "storage/ingest/formats/options.h"

namespace varve {

/// Two stray quotes make one record of all the rows between them. So this gives a fault for a
/// record whose lines look like rows of `width` cells, and "" for any other. `record` includes its
/// line ending.
std::string doubt_of_quotes(std::string_view record, std::size_t width, const CsvSyntax& syntax,
                            const InputOptions& options);

}  // namespace varve
