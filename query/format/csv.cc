#include <algorithm>

#include "query/format/cell.h"
#include "query/format/writers.h"
#include "storage/value/text.h"

namespace varve {
namespace {

constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";

void append_quoted(std::string_view text, std::string& out) {
  out.push_back('"');
  for (const char c : text) out.append(c == '"' ? 2 : 1, c);
  out.push_back('"');
}

/// Besides what RFC 4180 asks for: empty text, which is not null; padding and marks, which readers
/// strip; and the other usual delimiters, which could mislead a reader that guesses.
bool needs_quotes(std::string_view text) {
  const auto special = [](char c) {
    return c == ',' || c == '"' || c == ';' || c == '|' || static_cast<unsigned char>(c) < ' ';
  };
  return text.empty() || text.front() == ' ' || text.back() == ' ' ||
         text.starts_with(kByteOrderMark) || std::ranges::any_of(text, special);
}

void append_csv_field(const Value&, std::string_view cell, std::string& out) {
  if (needs_quotes(cell)) return append_quoted(cell, out);
  out += cell;
}

bool starts_with_any(std::string_view text, std::initializer_list<std::string_view> prefixes) {
  return std::ranges::any_of(prefixes, [&](std::string_view p) { return text.starts_with(p); });
}

bool is_excel_formula(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  return starts_with_any(text, {"=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠"});
}

/// Whether Excel might read the text as a number, date, truth value or error: `007`, `1e5`, `3/4`,
/// `$5`, `SEPT2`, `true`, `#N/A`.
bool is_excel_constant(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  const std::string folded = fold_case(text.substr(0, text.find_last_not_of(' ') + 1));
  if (folded == "true" || folded == "false" || folded.starts_with('#')) return true;
  if (std::ranges::none_of(text, is_digit)) return false;
  return !is_letter(text.front()) ||
         starts_with_any(folded, {"jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep",
                                  "oct", "nov", "dec"});
}

/// Quotes alone keep nothing from being converted. `="007"` shows as exactly 007, but the text in
/// it must be short and on one line. Whatever could run is never put in a formula: it gets an
/// apostrophe, which shows.
void append_excel_field(const Value& value, std::string_view cell, std::string& out) {
  constexpr std::size_t kLongestConstant = 255;
  constexpr std::int64_t kExactInExcel = 999'999'999'999'999;
  const auto* integer = std::get_if<std::int64_t>(&value);
  const bool too_long = integer && (*integer > kExactInExcel || *integer < -kExactInExcel);
  if (!too_long && (is_number(value) || std::holds_alternative<Timestamp>(value))) {
    out += cell;
  } else if (!too_long && is_excel_formula(cell)) {
    append_quoted("'" + std::string(cell), out);
  } else if (!std::holds_alternative<Compound>(value) && cell.size() <= kLongestConstant &&
             cell.find_first_of("\"\r\n") == std::string_view::npos && is_excel_constant(cell)) {
    append_quoted("=\"" + std::string(cell) + '"', out);
  } else {
    append_csv_field(value, cell, out);
  }
}

using FieldWriter = void (*)(const Value& value, std::string_view cell, std::string& out);

/// Whether a line break in a text cuts the row into lines that may each pass for a row, as if two
/// stray quotes had joined them. The first line then has just as many commas as a row.
bool may_look_like_rows(const std::vector<Value>& row) {
  bool is_first = true;
  for (std::size_t i = 0; i < row.size(); ++i) {
    const auto* text = std::get_if<std::string>(&row[i]);
    const std::size_t end = text != nullptr ? text->find_first_of("\r\n") : std::string::npos;
    if (end == std::string::npos) continue;
    const std::size_t commas = std::ranges::count(std::string_view(*text).substr(0, end), ',');
    if (is_first && i + commas + 1 != row.size()) return false;
    if (text->find(',') != std::string::npos) return true;
    is_first = false;
  }
  return false;
}

void write_delimited(Transcript& io, FieldWriter field, std::string_view line_end, bool terminal) {
  std::string cell;
  const auto write_line = [&](const std::vector<Value>& values) {
    // Quotes around all the row's values show a reader that none is a stray.
    const bool quotes_all = field == append_csv_field && !terminal && may_look_like_rows(values);
    for (const Value& value : values) {
      if (&value != values.data()) io.text.push_back(',');
      if (std::holds_alternative<Null>(value)) continue;
      cell.clear();
      append_cell(value, cell);
      if (terminal) cell = printable(cell);
      if (quotes_all) {
        append_quoted(cell, io.text);
      } else {
        field(value, cell, io.text);
      }
    }
    io.text += line_end;
  };
  write_line({io.columns().begin(), io.columns().end()});
  for (; io.row() != nullptr; io.advance()) write_line(*io.row());
}

}  // namespace

void write_csv(Transcript& io, const Display& display) {
  write_delimited(io, append_csv_field, "\n", display.terminal);
}

void write_excel(Transcript& io, const Display& display) {
  if (!display.terminal) io.text += kByteOrderMark;
  write_delimited(io, append_excel_field, display.terminal ? "\n" : "\r\n", display.terminal);
}

}  // namespace varve
