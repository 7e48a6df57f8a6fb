#include "varve/result.h"

#include <ostream>

#include "query/format/writers.h"
#include "varve/error.h"

namespace varve {

Transcript::Transcript(Result& result, std::ostream& out) : result_(result), out_(out) {
  advance();
}

void Transcript::advance() {
  constexpr std::size_t kBufferBytes = 32 << 10;
  if (text.size() >= kBufferBytes) flush();
  ended_ = !result_.next || !result_.next(row_);
  if (ended_) return;
  row_.resize(columns().size());
  ++count_;
}

void Transcript::flush() {
  out_.write(text.data(), std::ssize(text));
  text.clear();
  if (!out_) throw Error(Error::Kind::Database, "the result cannot be written");
}

std::size_t write_result(Result& result, Format format, std::ostream& out, const Display& display) {
  if (result.columns.empty()) return 0;
  Transcript io(result, out);
  switch (format) {
    case Format::Table: write_table(io, display); break;
    case Format::Csv: write_csv(io, display); break;
    case Format::Excel: write_excel(io, display); break;
    case Format::Json: write_json(io); break;
    case Format::JsonLines: write_json_lines(io); break;
    case Format::Markdown: write_markdown(io); break;
  }
  io.flush();
  return io.count();
}

}  // namespace varve
