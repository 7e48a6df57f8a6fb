#include "storage/ingest/formats/dialect.h"

#include <absl/strings/ascii.h>
#include <re2/re2.h>

#include <algorithm>
#include <map>

#include "storage/base/assert.h"
#include "storage/ingest/formats/container_lines.h"
#include "storage/ingest/formats/line_format.h"
#include "storage/ingest/formats/readers.h"

namespace varve {
namespace {

std::string format_by_name(const std::string& path) {
  static const RE2 kExtension(
      R"(\.(csv|tsv|json|jsonl|ndjson|vl|xes)(?:\.\d+)?(?:\.gz|\.zst|\.bz2|\.xz|\.lz4)?$)");
  std::string extension;
  RE2::PartialMatch(absl::AsciiStrToLower(path), kExtension, &extension);
  if (extension == "tsv") return "csv";  // Many a .tsv has commas, and the header tells.
  return extension == "vl"                               ? "facts"
         : extension == "ndjson" || extension == "jsonl" ? "json"
                                                         : extension;
}

std::string format_by_content(std::string_view text) {
  static const RE2 kJson(R"(^\s*(?:\{\s*(?:["}]|$)|\[\s*(?:[{\]]|$)))", RE2::Latin1);
  static const RE2 kFacts(
      R"((?s)^\s*(?:// \d+ models?\s*$|(?://[^\r\n]*[\r\n]\s*|/\*.*?\*/\s*)*)"
      R"((?:[a-z]\w*\((?:[^\r\n]*\)\s*\.(?:\s|//|[a-z]\w*\(|$)|\s*[\r\n])|// \d+ models?\s*$)))",
      RE2::Latin1);
  static const RE2 kXml(R"(^\s*<(?:\?xml\s|!--|(?i:!doctype\s|html[\s>])|(?:log|Events?)[\s>]))",
                        RE2::Latin1);
  static const RE2 kZeek(R"(^#(?:separator |fields\t))", RE2::Latin1);
  static const RE2 kW3c(R"(^(?:#[^\n]*\n\s*)*#Fields:|^#(?:Software|Version): )", RE2::Latin1);
  const re2::StringPiece start(text.data(), std::min<std::size_t>(text.size(), 1 << 18));
  if (RE2::PartialMatch(start, kJson)) return "json";
  if (RE2::PartialMatch(start, kXml)) return "xes";
  if (RE2::PartialMatch(start, kZeek)) return "zeek";
  if (RE2::PartialMatch(start, kW3c)) return "w3c";
  return RE2::PartialMatch(start, kFacts) ? "facts" : "";
}

bool is_served_by_syslog(const Mapping& mapping) {
  static const std::vector<FieldName> kFields = field_names(syslog_format()->fields);
  return !mapping.sources.empty() && mapping.count_found(kFields) == mapping.sources.size();
}

std::string format_of_line(std::string_view line, const Mending& mending, const Mapping& mapping) {
  thread_local const std::unique_ptr<LineFormat> access = access_format();
  Scratch scratch;
  std::vector<Cell> cells;
  line = trim(mending.apply(line, scratch));
  if (line.starts_with("{\"") && line.ends_with('}')) return "json";
  if (cri_piece(line)) return "cri";
  // CEF mostly comes by syslog, and the columns tell which of the two is to be read.
  if (is_surely_syslog(line))
    return is_cef(line) && !is_served_by_syslog(mapping) ? "cef" : "syslog";
  if (is_cef(line)) return "cef";
  if (access->split(line, cells)) return "access";
  return is_logfmt(line) ? "logfmt" : "";
}

/// Many a program begins its log with a banner, and a log that was cut begins with half a line.
std::string format_below_banner(const TextStream& text, const Mapping& mapping) {
  const bool needs_majority = mapping.sources.empty();
  constexpr std::size_t kVoters = 100;
  std::map<std::string, std::size_t> votes;
  std::size_t lines = 0;
  for (std::size_t at = 0, size = 0; lines < kVoters && (size = text.whole_line(at)) > 0;
       at += size) {
    const std::string_view line = text.data().substr(at, size);
    if (trim(line).empty()) continue;
    ++votes[format_of_line(line, text.mending(), mapping)];
    ++lines;
  }
  votes.erase("");
  const auto best =
      std::ranges::max_element(votes, {}, [](const auto& vote) { return vote.second; });
  return best == votes.end() || (needs_majority && 2 * best->second < lines) ? "" : best->first;
}

}  // namespace

bool reach_first_line(TextStream& text, int skip_lines) {
  while (true) {
    text.skip(std::min(text.data().find_first_not_of('\0'), text.data().size()));
    const std::size_t size = line_size(text.data(), text.ended());
    const bool skipping = text.line() <= static_cast<std::uint64_t>(skip_lines);
    if (size > 0 && (skipping || trim(text.data().substr(0, size)).empty())) {
      text.skip(size);
      continue;
    }
    // JSON and XML may be one line of any length.
    const bool is_endless = !skipping && text.data().size() > 4096 &&
                            trim(text.data()).substr(0, 1).find_first_of("[{<") == 0 &&
                            (text.data().size() >= 1 << 17 || trim(text.data()).starts_with('['));
    if (size > 0 || is_endless) return true;
    if (!text.fill()) return false;
  }
}

std::string evident_format(const TextStream& text, const InputOptions& options,
                           const Mapping& mapping) {
  if (!options.pattern.empty()) return "pattern";
  if (options.format == "jsonl") return "json";
  if (options.format == "tsv") return "csv";
  if (options.format == "leef") return "cef";
  if (!options.format.empty()) return options.format;
  if (!options.delimiter.empty()) return "csv";
  if (!options.records.empty()) return "json";
  std::string named = format_by_name(text.label());
  if (named == "csv" && !options.columns.empty()) return named;
  std::string format = format_by_content(text.data());
  // What looks like a directive or a tag may be the title of a table.
  const bool may_be_title = format == "xes" || (format == "w3c" && text.data().find("#Fields:") ==
                                                                       std::string_view::npos);
  if (may_be_title && (!options.columns.empty() || has_csv_header(text, options, mapping)))
    return "csv";
  if (format.empty()) format = named;
  if (!format.empty() || !options.columns.empty()) return format;
  format =
      format_of_line(text.data().substr(0, line_size(text.data(), true)), text.mending(), mapping);
  if (!format.empty() && format != "logfmt") return format;
  if (has_csv_header(text, options, mapping)) return "";  // Pairs may be the title of a table.
  return format.empty() ? format_below_banner(text, mapping) : format;
}

std::optional<Dialect> recognise(TextStream& text, const InputOptions& options,
                                 const Mapping& mapping, const Precedent& precedent) {
  const Dialect& before = precedent.dialect;
  while (reach_first_line(text, options.skip_lines)) {
    const bool is_bound = precedent.is_binding && !before.format.empty() &&
                          options.pattern.empty() && options.format.empty();
    Dialect dialect{is_bound ? before.format : evident_format(text, options, mapping)};
    if (dialect.format.empty() && !has_csv_header(text, options, mapping) &&
        before.format != "pattern")
      dialect.format = before.format;
    const bool is_alike = dialect.format == before.format;
    if (dialect.format == "sqlite")
      text.fail("a SQLite database is read only from a plain, finished file");
    if (dialect.format == "json") {
      dialect.state = is_alike && precedent.is_binding ? next_json_state(before.state)
                                                       : first_json_state(text, options, mapping);
    } else if (dialect.format == "logfmt" && !(is_alike && precedent.is_binding)) {
      dialect.state = first_logfmt_state(text);
    } else if (is_alike) {
      dialect.state = before.state;
    }
    if (!dialect.format.empty() && dialect.format != "csv") return dialect;
    if (std::optional<CsvLayout> layout = find_csv_layout(
            text, options, mapping, before.format == "csv" ? &before.csv : nullptr)) {
      return Dialect{"csv", std::move(*layout)};
    }
    if (!text.fill()) break;
  }
  return {};
}

std::unique_ptr<RecordReader> make_reader(TextStream& text, const InputOptions& options,
                                          const Mapping& mapping, const Dialect& dialect) {
  const std::string& format = dialect.format;
  if (format == "pattern" || !options.pattern.empty())
    return read_pattern(text, options.pattern, options.multiline, mapping);
  if (format == "syslog" || format == "access")
    return read_pattern(text, format, options.multiline, mapping);
  if (options.multiline)
    text.fail("--multiline goes with --pattern or syslog, and this is read as " + format);
  if (format == "json") return read_json(text, mapping, dialect.state);
  if (format == "logfmt") return read_logfmt(text, mapping, dialect.state);
  if (format == "cef") return read_cef(text, mapping);
  if (format == "cri") return read_cri(text, mapping);
  if (format == "zeek") return read_zeek(text, mapping, dialect.state);
  if (format == "w3c") return read_w3c(text, mapping, options, dialect.state);
  if (format == "xes") return read_xes(text, mapping);
  if (format == "facts") return read_facts(text, mapping, options);
  VARVE_ASSERT(format == "csv");
  return read_csv(text, dialect.csv, options);
}

}  // namespace varve
