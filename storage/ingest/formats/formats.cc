#include <absl/strings/ascii.h>
#include <re2/re2.h>

#include "storage/ingest/formats/options.h"
#include "storage/ingest/formats/readers.h"

namespace varve {
namespace {

/// Passes over --skip-lines and blank lines, and reads on until a whole line is in view.
bool reach_first_line(TextStream& text, int skip_lines) {
  while (true) {
    const std::size_t size = line_size(text.data(), text.ended());
    const bool skipping = text.line() <= static_cast<std::uint64_t>(skip_lines);
    if (size > 0 && (skipping || trim(text.data().substr(0, size)).empty())) {
      text.skip(size);
      continue;
    }
    // JSON may be one line of any length.
    const bool json = !skipping && text.data().size() > 4096 && trim(text.data()).starts_with('[');
    if (size > 0 || json) return true;
    if (!text.fill()) return false;
  }
}

std::string format_by_name(const std::string& path) {
  static const RE2 kExtension(R"(\.(csv|tsv|json|jsonl|ndjson|vl)(?:\.\d+)?(?:\.gz|\.zst)?$)");
  std::string extension;
  RE2::PartialMatch(absl::AsciiStrToLower(path), kExtension, &extension);
  if (extension == "tsv") return "csv";  // Many a .tsv has commas, and the header tells.
  return extension == "vl" ? "facts" : extension == "ndjson" ? "jsonl" : extension;
}

std::string format_by_content(std::string_view text) {
  static const RE2 kJson(R"(^\s*(?:\{\s*(?:["}]|$)|\[\s*(?:[{\]]|$)))", RE2::Latin1);
  static const RE2 kFacts(
      R"((?s)^\s*(?:// \d+ models?\s*$|(?://[^\r\n]*[\r\n]\s*|/\*.*?\*/\s*)*)"
      R"((?:[a-z]\w*\((?:[^\r\n]*\)\s*\.(?:\s|//|[a-z]\w*\(|$)|\s*[\r\n])|// \d+ models?\s*$)))",
      RE2::Latin1);
  const re2::StringPiece start(text.data(), std::min<std::size_t>(text.size(), 1 << 18));
  if (RE2::PartialMatch(start, kJson)) return "json";
  return RE2::PartialMatch(start, kFacts) ? "facts" : "";
}

std::string choose_format(const TextStream& text, const Input& input) {
  const InputOptions& options = input.options;
  if (!options.format.empty()) return options.format;
  if (!options.delimiter.empty()) return "csv";
  std::string named = format_by_name(input.file);
  if (named == "csv" && !options.columns.empty()) return named;
  std::string format = format_by_content(text.data());
  if (format.empty()) format = named;
  if (format.empty() && options.columns.empty()) {
    format = matching_preset(trim(text.data().substr(0, line_size(text.data(), true))));
  }
  return format;
}

}  // namespace

std::unique_ptr<RecordReader> read_text(TextStream& text, const Input& input,
                                        const Mapping& mapping, std::optional<CsvLayout>& layout) {
  const InputOptions& options = input.options;
  while (reach_first_line(text, options.skip_lines)) {
    if (!options.pattern.empty()) return read_pattern(text, options.pattern);
    const std::string format = choose_format(text, input);
    if (format == "syslog" || format == "access") return read_pattern(text, format);
    if (format == "json" || format == "jsonl") return read_json(text, mapping);
    if (format == "facts") return read_facts(text, mapping, options);
    if (format == "sqlite") text.fail("a SQLite database is read only from a plain, finished file");
    std::optional<CsvLayout> found =
        find_csv_layout(text, delimiter_of(options), options, mapping, layout ? &*layout : nullptr);
    if (found) {
      layout = std::move(found);
      return read_csv(text, *layout);
    }
    if (!text.fill()) break;
  }
  return nullptr;
}

OpenInput::OpenInput(const Input& input, const Mapping& mapping, const ReadProgress& progress) {
  if (is_sqlite(input)) {
    reader = read_sqlite(input, progress);
    return;
  }
  std::optional<CsvLayout> layout;
  reader = read_text(text.emplace(open_file(input.file, progress), input), input, mapping, layout);
}

}  // namespace varve
