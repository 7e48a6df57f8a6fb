#pragma once

#include "storage/ingest/stream/text_stream.h"

namespace varve {

/// For a text that shows no format: leaves the options alone if it is a table with a header, names
/// the cells of one without, and otherwise, unless `is_table`, proposes a pattern of time, level
/// and the rest. Returns the abbreviation of a zone that follows the times, if the pattern omits
/// one.
std::string propose_reading(const TextStream& text, bool is_table, InputOptions& options);

}  // namespace varve
