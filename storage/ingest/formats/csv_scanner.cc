#include "storage/ingest/formats/csv_scanner.h"

#include <fmt/format.h>

#include <algorithm>

#include "storage/ingest/formats/escapes.h"
#include "storage/ingest/stream/text_stream.h"
#include "storage/value/calendar.h"

namespace varve {
namespace {

using CsvMarks = ByteMarks<4>;

/// How far back likely_end() looks for a quote.
constexpr std::size_t kQuoteSearch = 8 << 10;

bool ends_line(char c) { return c == '\n' || c == '\r'; }

const char* skip_spaces(const char* at) {
  while (*at == ' ') ++at;
  return at;
}

/// `marks` has just passed an opening quote. Counts the line endings up to the closing one, and
/// returns it, or `end` if there is none.
const char* closing_quote(CsvMarks& marks, const char* end, std::size_t& lines, bool& escapes) {
  while (true) {
    const char* at = marks.next();
    if (*at == '"') {
      if (at[1] != '"') return at;
      escapes = true;
      marks.next();
    } else if (at == end) {
      return end;
    } else if (*at == '\n' || (*at == '\r' && at[1] != '\n')) {
      ++lines;
    }
  }
}

[[gnu::cold, gnu::noinline]] CsvScanner::Extent malformed(std::string_view text, bool ended,
                                                          std::string_view cause, Record& record) {
  record.fault = fmt::format("cell {} {}", record.cells.size() + 1, cause);
  return {line_size(text, ended), 1};
}

}  // namespace

[[gnu::flatten]] CsvScanner::Extent CsvScanner::scan(std::string_view text, bool ended,
                                                     Record& record) {
  record.cells.clear();
  record.fault.clear();
  record.padded = true;
  if (!is_standard()) [[unlikely]]
    return scan_bytewise(text, ended, record);
  const char delimiter = syntax_.delimiter;
  const char* const end = text.data() + text.size();
  const char* at = text.data();
  CsvMarks marks(at, special_);
  std::size_t lines = 1;
  bool escapes = false;
  for (std::size_t count = 0;; ++count, ++at) {
    if (count == kMaxRecordCells) {
      return malformed(text, ended, "is past the limit of 100,000 cells in a row", record);
    }
    Cell::Form form = Cell::Form::Bare;
    const char* begin = at;
    const char* stop = at = marks.next();
    if (*at == '"' && skip_spaces(begin) == at) {
      const char* const open = at;
      std::size_t inner_lines = 0;
      stop = closing_quote(marks, end, inner_lines, escapes);
      if (stop == end && !ended) return {};
      if (stop == end) return malformed(text, ended, "has an unclosed quote", record);
      at = marks.next();
      if (*at != '"' && (at == stop + 1 || at == skip_spaces(stop + 1))) {
        form = Cell::Form::Quoted;
        begin = open + 1;
        lines += inner_lines;
      } else if (inner_lines > 0) {
        return malformed(text, ended, "has an unclosed quote", record);
      } else if (delimiter != '\t') {
        return malformed(text, ended,
                         "goes on after its closing quote; write a quote inside quotes as \"\", or "
                         "use --escape backslash or --quote none",
                         record);
      } else {  // Many writers of TSV treat a quote as any character.
        marks = CsvMarks(open, special_);
        at = marks.next();
      }
    }
    while (*at == '"') stop = at = marks.next();
    const bool more = *at == delimiter;
    Cell& cell = record.cells.emplace_back();
    cell.text = {begin, stop};
    cell.form = form;
    if (!more) break;
  }
  if (!ended && (at == end || (*at == '\r' && at + 1 == end))) return {};
  at += *at == '\r' && at[1] == '\n' ? 2 : 1;
  const std::size_t size = std::min(at, end) - text.data();
  if (escapes) unescape(record, size);
  return {size, lines};
}

/// The nearest quote above a line ending shows, by its neighbours, whether that lies within a cell.
std::size_t CsvScanner::likely_end(std::string_view text) const {
  std::size_t end = text.rfind('\n') + 1;
  if (!is_standard()) return end;
  const std::size_t least = end - std::min(end, kQuoteSearch);
  for (std::size_t at = end; at > least;) {
    const std::size_t quote = text.substr(least, at - least).rfind('"');
    if (quote == std::string_view::npos) break;
    at = least + quote;
    const char after = text[at + 1];
    const std::size_t last = at;
    while (at > 0 && text[at - 1] == '"') --at;
    if ((last - at) % 2 == 1) continue;  // Pairs of quotes neither open nor close a cell.
    const char before = at == 0 ? '\n' : text[at - 1];
    const bool opens = before == syntax_.delimiter ||
                       (ends_line(before) && after != syntax_.delimiter && !ends_line(after));
    if (!opens) break;
    at = end = text.rfind('\n', at) + 1;
  }
  return end;
}

bool CsvScanner::ends_row(std::string_view in) const {
  return in[0] == '\n' || (in[0] == '\r' && (!syntax_.keeps_returns || in.starts_with("\r\n")));
}

/// Appends the cell's text to unescaped_. False if a quoted one does not close.
bool CsvScanner::take_cell(std::string_view& in, bool quoted) {
  while (!in.empty()) {
    if (in[0] == '\\' && syntax_.backslashes) {
      take_dump_escape(in, unescaped_);
      continue;
    }
    if (quoted && take_char(in, syntax_.quote) && !in.starts_with(syntax_.quote)) return true;
    if (!quoted && (in[0] == syntax_.delimiter || ends_row(in))) return true;
    unescaped_.push_back(in[0]);
    in.remove_prefix(1);
  }
  return !quoted;
}

[[gnu::noinline]] CsvScanner::Extent CsvScanner::scan_bytewise(std::string_view text, bool ended,
                                                               Record& record) {
  unescaped_.clear();
  std::vector<std::size_t> ends;
  std::string_view in = text;
  do {
    if (ends.size() == kMaxRecordCells)
      return malformed(text, ended, "is past the limit of 100,000 cells in a row", record);
    const std::string_view start = in;
    const bool quoted = syntax_.quote != 0 && take_char(in, syntax_.quote);
    const bool closed = take_cell(in, quoted);
    if (in.empty() && !ended) return {};
    if (!closed) return malformed(text, ended, "has an unclosed quote", record);
    if (!in.empty() && in[0] != syntax_.delimiter && !ends_line(in[0])) {
      return malformed(text, ended, "goes on after its closing quote", record);
    }
    // PostgreSQL and MySQL write a null so.
    const bool is_null = syntax_.backslashes && start.substr(0, start.size() - in.size()) == "\\N";
    record.cells.push_back({{},
                            is_null  ? Cell::Form::Null
                            : quoted ? Cell::Form::Quoted
                                     : Cell::Form::Bare});
    ends.push_back(unescaped_.size());
  } while (take_char(in, syntax_.delimiter));
  if (in == "\r" && !ended) return {};
  const std::size_t size = text.size() - in.size();
  unescaped_.append(kCellPadding, '\n');
  for (std::size_t i = 0, begin = 0; i < ends.size(); begin = ends[i++]) {
    record.cells[i].text = std::string_view(unescaped_).substr(begin, ends[i] - begin);
  }
  const std::string_view row = text.substr(0, size);
  const std::size_t breaks =
      syntax_.keeps_returns ? std::ranges::count(row, '\n') : count_lines(row);
  return {size + line_size(in, true), breaks + 1};
}

[[gnu::noinline]] void CsvScanner::unescape(Record& record, std::size_t size) {
  unescaped_.resize(size + kCellPadding);
  char* out = unescaped_.data();
  for (Cell& cell : record.cells) {
    if (cell.form != Cell::Form::Quoted) continue;
    const char* begin = out;
    for (std::size_t i = 0; i < cell.text.size(); i += cell.text[i] == '"' ? 2 : 1) {
      *out++ = cell.text[i];
    }
    cell.text = {begin, out};
  }
}

}  // namespace varve
