#pragma once

#include <memory>
#include <optional>

#include "storage/ingest/formats/csv_layout.h"
#include "storage/ingest/formats/mapping.h"
#include "storage/ingest/stream/record.h"
#include "storage/ingest/stream/text_stream.h"

/// One reader for each format. A reader's arguments must outlive it.
namespace varve {

std::unique_ptr<RecordReader> read_csv(TextStream& text, const CsvLayout& layout);

/// JSON Lines, objects one after another, or an array of objects. Its fields are those that the
/// mapping asks for or, if it asks for none, every dotted path seen so far.
std::unique_ptr<RecordReader> read_json(TextStream& text, const Mapping& mapping);

/// `pattern` is a regular expression or the name of a preset.
std::unique_ptr<RecordReader> read_pattern(TextStream& text, const std::string& pattern);
/// The name of the preset that `line` matches, or "".
std::string matching_preset(std::string_view line);

/// Reads the facts of the mapping's predicate or, if it has none, of the first one in the file.
std::unique_ptr<RecordReader> read_facts(TextStream& text, const Mapping& mapping,
                                         const InputOptions& options);

bool is_sqlite(const Input& input);
std::unique_ptr<RecordReader> read_sqlite(const Input& input, ReadProgress progress);

/// Recognises the format of a text and starts reading it. Null if the text is empty, or is growing
/// and does not show its format yet. `layout` passes a CSV layout on to the next file of a log.
std::unique_ptr<RecordReader> read_text(TextStream& text, const Input& input,
                                        const Mapping& mapping, std::optional<CsvLayout>& layout);

/// A whole file of any format, open for reading.
struct OpenInput {
  OpenInput(const Input& input, const Mapping& mapping, const ReadProgress& progress);

  std::optional<TextStream> text;
  std::unique_ptr<RecordReader> reader;  ///< Null if the file is empty.
};

}  // namespace varve
