#include "storage/ingest/suggest/declaration.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <re2/re2.h>

#include <algorithm>
#include <filesystem>
#include <set>

#include "storage/ingest/formats/field_names.h"
#include "storage/value/text.h"

namespace varve {
namespace {

std::string predicate_name(const std::string& file) {
  const std::string base = std::filesystem::path(file).filename();
  const std::string name = FieldName(base.substr(0, base.find('.'))).spelled;
  static const std::set<std::string_view> kReserved = {
      "and", "avg",   "choose", "collect", "const", "count", "derived", "fail",    "false",
      "in",  "input", "let",    "match",   "max",   "min",   "not",     "now",     "null",
      "or",  "step",  "sth",    "sum",     "time",  "true",  "type",    "horizon", "include"};
  const bool usable = !name.empty() && absl::ascii_islower(name[0]) && !kReserved.contains(name);
  return usable ? name : "event";
}

/// How likely a column of times is to tell when each row's event happened.
double event_likeness(const std::string& name, const TypeGuess::Times& times) {
  static const RE2 kPlain(
      R"((?:(?:event|log|time|realtime)_?)?(?:at|ts|time|timestamp|datetime|when))");
  static const RE2 kSecondary(R"(^case_|(?:^|_)(?:end|enddate|finish|finished|closed|updated|)"
                              R"(modified|received|last|dropoff)(?:_|$))");
  const double steps = std::max<double>(times.count, 2) - 1;
  const double order = 1 - 2 * std::min(times.rises, times.falls) / steps;
  const double variety = (times.rises + times.falls) / steps;
  return (times.has_clock ? 6 : 0) + (RE2::FullMatch(name, kPlain) ? 3 : 0) -
         (RE2::PartialMatch(name, kSecondary) ? 2 : 0) + 2 * order + (variety > 0 ? 0.5 : 0);
}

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
  add("repeats", options.repeats);
  for (const std::string& null : options.nulls) add("null", null);
  add("decimal", options.decimal);
  add("time-format", options.time_format);
  add("timezone", options.timezone);
  add("ambiguous-time", options.ambiguous_time);
  add("date-order", options.date_order);
  add("year", options.year ? std::to_string(*options.year) : "");
  add("on-error", options.on_error == InputOptions::OnError::Skip   ? "skip"
                  : options.on_error == InputOptions::OnError::Keep ? "keep"
                                                                    : "");
  add("rejects", options.rejects);
  return command;
}

}  // namespace

bool is_named_as_other_time(const std::string& name) {
  static const RE2 kOther(
      R"(deadline|expir|birth|planned|schedul|estimat|promised|(?:^|_)(?:due|dob|)"
      R"(eta|until|valid|target|next)(?:date)?(?:_|$))");
  return RE2::PartialMatch(name, kOther);
}

void lead_with_event_time(std::vector<SuggestedColumn>& columns) {
  auto leader = columns.end();
  for (auto column = columns.begin(); column != columns.end(); ++column) {
    if (column->type != "time" || is_named_as_other_time(column->name)) continue;
    // Of two that are about as likely, such as a start and an end, the first is.
    if (leader == columns.end() || event_likeness(column->name, column->times) >
                                       event_likeness(leader->name, leader->times) + 0.4) {
      leader = column;
    }
  }
  if (leader == columns.end())
    leader =
        std::ranges::find_if(columns, [](const SuggestedColumn& c) { return c.type != "time"; });
  if (leader != columns.end()) std::rotate(columns.begin(), leader, leader + 1);
}

std::string declaration_text(Input input, const std::vector<SuggestedColumn>& columns,
                             const std::vector<std::string>& notes) {
  if (input.predicate.empty()) input.predicate = predicate_name(input.file);
  std::string list;
  bool has_times = false;
  for (const SuggestedColumn& column : columns) {
    list += fmt::format("{}{}{}: {}", list.empty() ? "" : ", ", column.is_copy ? "copy " : "",
                        column.name, column.type);
    has_times = has_times || RE2::PartialMatch(column.type, "time|duration");
  }
  std::string text =
      fmt::format("{}input {}({}).\n", has_times ? "time timestamp.\n" : "", input.predicate, list);
  for (const std::string& note : notes) text += fmt::format("// {}\n", printable_line(note));
  std::error_code ignored;
  if (input.table && !std::filesystem::exists(input.file, ignored))
    return text;  // It is in memory.
  return text + fmt::format("// {}\n", load_command_text(input));
}

}  // namespace varve
