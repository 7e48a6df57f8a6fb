#include "storage/ingest/formats/options.h"

#include <fmt/format.h>

#include <absl/strings/ascii.h>
#include <algorithm>

#include "storage/ingest/formats/field_names.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

void require(bool condition, const char* message) {
  if (!condition) throw Error(Error::Kind::Usage, message);
}

void check_choice(std::string_view flag, const std::string& value,
                  const std::vector<std::string>& choices) {
  if (value.empty() || std::ranges::find(choices, value) != choices.end()) return;
  throw Error(Error::Kind::Usage,
              fmt::format("{} {} is not one of {}", flag, excerpt(value), list_names(choices)));
}

}  // namespace

char delimiter_of(const InputOptions& options) {
  const std::string& text = options.delimiter;
  if (text.empty()) return options.format == "tsv" ? '\t' : '\0';
  if (text == "tab" || text == "\\t") return '\t';
  const bool usable = text == "\t" || (text.size() == 1 && (text[0] & 0x80) == 0 && text[0] != 0 &&
                                       text.find_first_of("\"\r\n") == std::string::npos);
  require(usable, "--delimiter must be `tab` or one ASCII character other than a quote");
  return text[0];
}

CsvSyntax csv_syntax(const InputOptions& options, char delimiter) {
  const bool backslashes = options.escape == "backslash";
  // Tabs and escapes are the text format of PostgreSQL and MySQL, where a quote is any character.
  const bool is_unquoted =
      options.quote.empty() ? backslashes && delimiter == '\t' : options.quote == "none";
  return {delimiter,
          is_unquoted             ? '\0'
          : options.quote.empty() ? '"'
                                  : options.quote[0],
          backslashes};
}

void check_options(const InputOptions& options) {
  check_choice("--input-format", options.format,
               {"csv", "tsv", "json", "jsonl", "sqlite", "facts", "syslog", "access", "logfmt",
                "zeek", "w3c", "xes", "cef", "leef", "cri"});
  check_choice("--escape", options.escape, {"backslash", "none"});
  check_choice("--invalid-text", options.invalid_text, {"refuse", "replace"});
  require(options.quote.empty() || options.quote == "none" ||
              (options.quote.size() == 1 && absl::ascii_ispunct(options.quote[0]) &&
               options.quote != options.delimiter),
          "--quote must be `none` or one mark of punctuation, and not the delimiter");
  check_choice("--repeats", options.repeats, {"refuse", "merge"});
  check_choice("--decimal", options.decimal, {".", ","});
  check_choice("--date-order", options.date_order, {"dmy", "mdy", "ymd"});
  check_choice("--ambiguous-time", options.ambiguous_time, {"earlier", "later", "ordered"});
  delimiter_of(options);
  require(options.skip_lines >= 0, "--skip-lines cannot be negative");
  require(!options.year || (*options.year >= 1000 && *options.year <= 9999),
          "--year needs four digits");
  require(options.pattern.empty() ||
              (options.format.empty() && options.columns.empty() && options.delimiter.empty()),
          "--pattern cannot go with --input-format, --columns or --delimiter");
  require(options.rejects != "-", "--rejects needs the name of a file");
}

}  // namespace varve
