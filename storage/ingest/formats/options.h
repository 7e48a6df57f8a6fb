#pragma once

#include "storage/ingest/formats/csv_scanner.h"
#include "varve/input.h"

namespace varve {

/// Throws Error::Kind::Usage for a value that no file could make sense of.
void check_options(const InputOptions& options);

/// 0 if the options leave it open.
char delimiter_of(const InputOptions& options);

/// Of a file with that delimiter.
CsvSyntax csv_syntax(const InputOptions& options, char delimiter);

/// In a file, or in the database.
inline bool keeps_bad_rows(const InputOptions& options) {
  return options.on_error == InputOptions::OnError::Keep || !options.rejects.empty();
}

inline bool skips_bad_rows(const InputOptions& options) {
  return options.on_error == InputOptions::OnError::Skip || keeps_bad_rows(options);
}

inline bool merges_repeats(const InputOptions& options) { return options.repeats == "merge"; }

}  // namespace varve
