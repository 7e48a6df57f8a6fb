#pragma once

#include <memory>
#include <optional>

#include "storage/ingest/formats/csv_layout.h"
#include "storage/ingest/formats/mapping.h"
#include "storage/ingest/stream/record.h"
#include "storage/ingest/stream/text_stream.h"

/// One reader for each format. A reader's arguments must outlive it.
namespace varve {

std::unique_ptr<RecordReader> read_csv(TextStream& text, const CsvLayout& layout,
                                       const InputOptions& options);

/// `pattern` is a regular expression or the name of a preset.
std::unique_ptr<RecordReader> read_pattern(TextStream& text, const std::string& pattern,
                                           bool multiline, const Mapping& mapping);

/// In these each record names its values, and their fields are those of NamedFields. A `state`
/// is a RecordReader::state(), or empty.
std::unique_ptr<RecordReader> read_json(TextStream& text, const Mapping& mapping,
                                        const std::string& state);
std::unique_ptr<RecordReader> read_logfmt(TextStream& text, const Mapping& mapping,
                                          const std::string& state);
/// LEEF too.
std::unique_ptr<RecordReader> read_cef(TextStream& text, const Mapping& mapping);
std::unique_ptr<RecordReader> read_cri(TextStream& text, const Mapping& mapping);
std::unique_ptr<RecordReader> read_zeek(TextStream& text, const Mapping& mapping,
                                        const std::string& state);
std::unique_ptr<RecordReader> read_w3c(TextStream& text, const Mapping& mapping,
                                       const InputOptions& options, const std::string& state);
std::unique_ptr<RecordReader> read_xes(TextStream& text, const Mapping& mapping);

/// Tells JSON lines from objects one after another, an array of them, and such an array in an
/// object.
std::string first_json_state(TextStream& text, const InputOptions& options, const Mapping& mapping);
/// What --records would say, or "".
std::string json_records_path(const std::string& state);
/// For the beginning of another file of the same kind.
std::string next_json_state(const std::string& state);

/// The comma or semicolon that parts the pairs of most lines, or "".
std::string first_logfmt_state(const TextStream& text);

bool is_logfmt(std::string_view line);
bool is_cef(std::string_view line);

/// Reads the facts of the mapping's predicate or, if it has none, of the first one in the file.
std::unique_ptr<RecordReader> read_facts(TextStream& text, const Mapping& mapping,
                                         const InputOptions& options);

bool is_sqlite(const Input& input);
std::unique_ptr<RecordReader> read_sqlite(const Input& input, ReadProgress progress);

}  // namespace varve
