#include "storage/ingest/suggest/command.h"

#include <absl/strings/str_replace.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "storage/value/text.h"

namespace varve {
namespace {

std::string shell_word(const std::string& word) {
  const auto is_plain = [](char c) {
    return is_letter(c) || is_digit(c) ||
           std::string_view("_-+=/.,:@%").find(c) != std::string_view::npos;
  };
  if (!word.empty() && std::ranges::all_of(word, is_plain)) return word;
  if (printable_line(word) == word) return "'" + absl::StrReplaceAll(word, {{"'", "'\\''"}}) + "'";
  std::string escaped = "$'";
  for (const char c : word)
    escaped +=
        is_plain(c) ? std::string(1, c) : fmt::format("\\x{:02x}", static_cast<unsigned char>(c));
  return escaped + "'";
}

}  // namespace

std::string load_command_text(const Input& input) {
  const InputOptions& options = input.options;
  std::string command = "varve load db " + shell_word(input.predicate + '=' + input.file);
  const auto add = [&](std::string_view flag, const std::string& value) {
    if (!value.empty())
      command += fmt::format(" --{}{}{}", flag, value[0] == '-' ? '=' : ' ', shell_word(value));
  };
  add("input-format", options.format);
  add("member", options.member);
  add("table", options.table);
  add("records", options.records);
  add("encoding", options.encoding);
  add("invalid-text", options.invalid_text);
  if (options.strip_colours) command += " --strip-colours";
  add("skip-lines", options.skip_lines > 0 ? std::to_string(options.skip_lines) : "");
  add("pattern", options.pattern);
  if (options.multiline) command += " --multiline";
  add("delimiter", options.delimiter);
  add("quote", options.quote);
  add("escape", options.escape);
  add("columns", fmt::format("{}", fmt::join(options.columns, ",")));
  for (const std::string& entry : options.map) add("map", entry);
  add("row-number", options.row_number);
  for (const std::string& null : options.nulls) add("null", null);
  add("decimal", options.decimal);
  add("time-format", options.time_format);
  add("timezone", options.timezone);
  add("ambiguous-time", options.ambiguous_time);
  add("date-order", options.date_order);
  add("year", options.year ? std::to_string(*options.year) : "");
  add("on-error", options.on_error == InputOptions::OnError::Skip ? "skip" : "");
  add("rejects", options.rejects);
  return command;
}

}  // namespace varve
