#pragma once

#include <string>
#include <string_view>

#include "storage/ingest/stream/record.h"

namespace varve {

/// Splits CSV text into cells: RFC 4180, with any line ending, spaces around a quoted cell, and
/// quotes inside an unquoted one.
class CsvScanner {
 public:
  struct Extent {
    std::size_t size = 0;  ///< 0 if the text holds no whole record.
    std::size_t lines = 0;
  };

  explicit CsvScanner(char delimiter) : delimiter_(delimiter) {}

  /// Sets the cells and the fault of the first record. `text` must be padded as TextBuffer
  /// describes. A record with a stray quote is taken to be one line long, so that the next can be
  /// read.
  Extent scan(std::string_view text, bool ended, Record& record);

 private:
  const char* end_of_bare(const char* at) const;
  void unescape(Record& record, std::size_t size);

  char delimiter_;
  std::string unescaped_;
};

}  // namespace varve
