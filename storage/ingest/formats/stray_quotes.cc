#include "storage/ingest/formats/stray_quotes.h"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "storage/ingest/stream/text_stream.h"
#include "storage/value/text.h"

namespace varve {
namespace {

/// The cells that a line has if a quote that it does not close is an ordinary character.
std::size_t count_cells(std::string_view line, const CsvSyntax& syntax) {
  for (std::size_t cells = 1;; ++cells) {
    if (line.starts_with(syntax.quote)) {
      std::size_t end = line.find(syntax.quote, 1);
      while (end < line.size() - 1 && line[end + 1] == syntax.quote)
        end = line.find(syntax.quote, end + 2);
      if (end != std::string_view::npos) line.remove_prefix(end);
    }
    const std::size_t next = line.find(syntax.delimiter);
    if (next == std::string_view::npos) return cells;
    line.remove_prefix(next + 1);
  }
}

/// Where a row begins with a number, `Springfield, IL"` is the end of an address and no row.
bool ends_in_prose(std::string_view first, std::string_view last, char delimiter) {
  first = trim(first.substr(0, first.find(delimiter)));
  last = last.substr(0, last.find(delimiter));
  return delimiter != '\t' && !first.empty() &&
         first.find_first_not_of("0123456789-/:. TZ") == std::string_view::npos &&
         std::ranges::any_of(last, is_letter) && std::ranges::none_of(last, is_digit);
}

}  // namespace

std::string doubt_of_quotes(std::string_view record, std::size_t width, const CsvSyntax& syntax,
                            const InputOptions& options) {
  if (!options.quote.empty() || syntax.quote == 0 || width < 2) return {};
  // Spreadsheets end a row with CRLF, and a line within a cell with LF alone.
  if (record.ends_with("\r\n") && record.find('\r') + 2 == record.size()) return {};
  std::vector<std::string_view> lines;
  while (!record.empty()) {
    const std::string_view line = record.substr(0, line_size(record, true));
    record.remove_prefix(line.size());
    if (!trim(line).empty()) lines.push_back(line);
  }
  const auto is_row = [&](std::string_view line) { return count_cells(line, syntax) == width; };
  if (lines.size() < 2 || !is_row(lines.front()) || !is_row(lines.back())) return {};
  // A file with stray quotes may have a few stray delimiters too.
  if (4 * std::ranges::count_if(lines, is_row) < 3 * std::ssize(lines)) return {};
  if (lines.size() < 4 && ends_in_prose(lines.front(), lines.back(), syntax.delimiter)) return {};
  return fmt::format(
      "a quote joins {} lines into one row, though they look like rows; use --quote none if "
      "quotes are ordinary characters, or else --quote '\"'",
      lines.size());
}

}  // namespace varve
