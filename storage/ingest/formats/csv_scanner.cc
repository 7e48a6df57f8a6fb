#include "storage/ingest/formats/csv_scanner.h"

#include <fmt/format.h>

#include <bit>
#include <cstring>

#include "storage/ingest/stream/text_stream.h"

namespace varve {
namespace {

constexpr std::uint64_t kEachByte = 0x0101'0101'0101'0101;

/// The lowest bit set lies in the first byte of `word` that is `c`.
std::uint64_t find_byte(std::uint64_t word, char c) {
  word ^= kEachByte * static_cast<unsigned char>(c);
  return (word - kEachByte) & ~word & (kEachByte * 0x80);
}

const char* skip_spaces(const char* at) {
  while (*at == ' ') ++at;
  return at;
}

/// Null if there is none.
const char* closing_quote(const char* at, const char* end, bool& escapes) {
  while (true) {
    at = static_cast<const char*>(std::memchr(at, '"', end - at));
    if (at == nullptr || at[1] != '"') return at;
    escapes = true;
    at += 2;
  }
}

CsvScanner::Extent malformed(std::string_view text, bool ended, std::string_view cause,
                             Record& record) {
  record.fault = fmt::format("cell {} {}", record.cells.size() + 1, cause);
  return {line_size(text, ended), 1};
}

}  // namespace

inline const char* CsvScanner::end_of_bare(const char* at) const {
  for (std::uint64_t word = 0;; at += sizeof word) {
    std::memcpy(&word, at, sizeof word);
    const std::uint64_t hits =
        find_byte(word, delimiter_) | find_byte(word, '\n') | find_byte(word, '\r');
    if (hits != 0) return at + std::countr_zero(hits) / 8;
  }
}

CsvScanner::Extent CsvScanner::scan(std::string_view text, bool ended, Record& record) {
  record.cells.clear();
  record.fault.clear();
  const char* const end = text.data() + text.size();
  const char* at = text.data();
  std::size_t lines = 1;
  bool escapes = false;
  for (;; ++at) {
    if (record.cells.size() == kMaxRecordCells) {
      return malformed(text, ended, "is past the limit of 100,000 cells in a row", record);
    }
    const char* open = *at == ' ' && delimiter_ != ' ' ? skip_spaces(at) : at;
    Cell::Form form = Cell::Form::Bare;
    const char* begin = at;
    const char* stop = nullptr;
    if (*open == '"') {
      stop = closing_quote(open + 1, end, escapes);
      if (stop == nullptr && !ended) return {};
      if (stop == nullptr) return malformed(text, ended, "has an unclosed quote", record);
      at = delimiter_ == ' ' ? stop + 1 : skip_spaces(stop + 1);
      const std::size_t inner_lines = count_lines({open, stop});
      if (*at == delimiter_ || *at == '\n' || *at == '\r') {
        form = Cell::Form::Quoted;
        begin = open + 1;
        lines += inner_lines;
      } else if (inner_lines > 0) {
        return malformed(text, ended, "has an unclosed quote", record);
      } else if (delimiter_ != '\t') {  // Many writers of TSV treat a quote as any character.
        return malformed(text, ended,
                         "goes on after its closing quote; write a quote inside "
                         "quotes as \"\"",
                         record);
      }
    }
    if (form == Cell::Form::Bare) at = stop = end_of_bare(begin);
    Cell& cell = record.cells.emplace_back();
    cell.text = {begin, stop};
    cell.form = form;
    if (*at != delimiter_) break;
  }
  if (!ended && (at == end || (*at == '\r' && at + 1 == end))) return {};
  at += *at == '\r' && at[1] == '\n' ? 2 : 1;
  const std::size_t size = std::min(at, end) - text.data();
  if (escapes) unescape(record, size);
  return {size, lines};
}

void CsvScanner::unescape(Record& record, std::size_t size) {
  unescaped_.resize(size);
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
