#pragma once

#include <string>
#include <string_view>

#include "storage/ingest/formats/byte_marks.h"
#include "storage/ingest/stream/record.h"

namespace varve {

struct CsvSyntax {
  char delimiter = ',';
  char quote = '"';  ///< 0 if there is none.
  bool backslashes = false;
  bool keeps_returns = false;  ///< A carriage return with no line feed after it is text.

  /// Whether it is the text format of PostgreSQL and MySQL.
  bool is_dump() const { return backslashes && quote == 0; }
};

/// The syntax for a text in which line feeds have been seen, or not.
inline CsvSyntax for_text(CsvSyntax syntax, bool has_line_feeds) {
  syntax.keeps_returns = syntax.is_dump() && has_line_feeds;
  return syntax;
}

/// Splits CSV text into cells: RFC 4180, with any line ending, spaces around a quoted cell, and
/// quotes inside an unquoted one.
class CsvScanner {
 public:
  struct Extent {
    std::size_t size = 0;  ///< 0 if the text holds no whole record.
    std::size_t lines = 0;
  };

  explicit CsvScanner(const CsvSyntax& syntax)
      : syntax_(syntax), special_({syntax.delimiter, '\n', '\r', '"'}) {}

  /// Sets the cells and the fault of the first record. `text` must be padded as TextBuffer
  /// describes. A record with a stray quote is taken to be one line long, so that the next can be
  /// read.
  Extent scan(std::string_view text, bool ended, Record& record);

  /// See RecordReader::likely_end.
  std::size_t likely_end(std::string_view text) const;

 private:
  bool is_standard() const { return syntax_.quote == '"' && !syntax_.backslashes; }
  void unescape(Record& record, std::size_t size);
  Extent scan_bytewise(std::string_view text, bool ended, Record& record);
  bool ends_row(std::string_view in) const;
  bool take_cell(std::string_view& in, bool quoted);

  CsvSyntax syntax_;
  ByteSet<4> special_;
  std::string unescaped_;
};

}  // namespace varve
