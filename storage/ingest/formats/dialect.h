#pragma once

#include <memory>
#include <optional>
#include <string>

#include "storage/ingest/formats/csv_layout.h"
#include "storage/ingest/formats/mapping.h"
#include "storage/ingest/stream/text_stream.h"

namespace varve {

/// All that it takes to read a text from some record on, besides the options.
struct Dialect {
  std::string format;  ///< As for --input-format, or `pattern`. Empty if it is not known.
  CsvLayout csv;
  std::string state;  ///< See RecordReader::state.

  bool operator==(const Dialect&) const = default;
};

/// That of the file before in the same log, which the next has unless it shows another.
struct Precedent {
  Dialect dialect;
  bool is_binding = false;  ///< Even then, but for a new CSV header.
};

/// Passes over --skip-lines and blank lines, and reads on until the first line is in view. False if
/// there is none, or none yet.
bool reach_first_line(TextStream& text, int skip_lines);

/// The format that the options, the name or the first lines show. Empty if it may be CSV.
std::string evident_format(const TextStream& text, const InputOptions& options,
                           const Mapping& mapping);

/// Passes over everything up to the first record. Nothing if the text is empty, or is growing and
/// does not show its format yet.
std::optional<Dialect> recognise(TextStream& text, const InputOptions& options,
                                 const Mapping& mapping, const Precedent& precedent = {});

/// The arguments but the dialect must outlive the reader.
std::unique_ptr<RecordReader> make_reader(TextStream& text, const InputOptions& options,
                                          const Mapping& mapping, const Dialect& dialect);

}  // namespace varve
