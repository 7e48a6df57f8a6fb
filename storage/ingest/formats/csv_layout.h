#pragma once

#include <optional>
#include <string>
#include <vector>

#include "storage/ingest/formats/csv_scanner.h"
#include "storage/ingest/formats/mapping.h"
#include "storage/ingest/stream/text_stream.h"

namespace varve {

struct CsvLayout {
  char delimiter = ',';
  std::vector<std::string> fields;
  bool quoted_header = false;  ///< Every name is in quotes: the writer may quote every cell.

  bool operator==(const CsvLayout&) const = default;
};

/// Works out the delimiter and the fields from the top of a file, and passes over everything up to
/// the first row of data. Nothing if a growing file does not show them yet.
///
/// A file with no header of its own has the `previous` layout, if there is one: a log goes on
/// without a header after it is truncated.
std::optional<CsvLayout> find_csv_layout(TextStream& text, const InputOptions& options,
                                         const Mapping& mapping, const CsvLayout* previous);

/// Whether a line near the top names the mapping's fields.
bool has_csv_header(const TextStream& text, const InputOptions& options, const Mapping& mapping);

}  // namespace varve
