#pragma once

#include <iosfwd>
#include <string>
#include <vector>

#include "varve/result.h"

namespace varve {

/// What a format reads from and writes to. The first row is fetched at once, so that a query that
/// fails at its start writes nothing, not even a header.
class Transcript {
 public:
  Transcript(Result& result, std::ostream& out);

  const std::vector<std::string>& columns() const { return result_.columns; }
  /// Null at the end. A row has one value for each column.
  const std::vector<Value>* row() const { return ended_ ? nullptr : &row_; }
  void advance();
  /// The rows fetched so far.
  std::size_t count() const { return count_; }

  void flush();

  std::string text;  ///< Not yet written.

 private:
  Result& result_;
  std::ostream& out_;
  std::vector<Value> row_;
  std::size_t count_ = 0;
  bool ended_ = false;
};

void write_table(Transcript& io, const Display& display);
void write_csv(Transcript& io, const Display& display);
void write_excel(Transcript& io, const Display& display);
void write_json(Transcript& io);
void write_json_lines(Transcript& io);
void write_markdown(Transcript& io);

}  // namespace varve
