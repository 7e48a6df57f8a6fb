#include <fmt/format.h>

#include <algorithm>

#include "storage/ingest/formats/csv_scanner.h"
#include "storage/ingest/formats/readers.h"

namespace varve {
namespace {

class CsvReader : public RecordReader {
 public:
  CsvReader(TextStream& text, const CsvLayout& layout)
      : text_(text), scanner_(layout.delimiter), quoted_header_(layout.quoted_header) {
    fields = layout.fields;
    delimiter = layout.delimiter;
    const auto spaced = [](const std::string& name) { return name.starts_with(' '); };
    spaced_header_ = fields.size() > 1 && std::all_of(fields.begin() + 1, fields.end(), spaced);
  }

  bool next(Record& record) override {
    while (true) {
      const CsvScanner::Extent extent = scanner_.scan(text_.data(), text_.ended(), record);
      if (extent.size == 0) {
        if (!text_.fill()) return false;
        continue;
      }
      text_.take(extent.size, extent.lines, record);
      record.blank = false;
      if (!record.fault.empty()) return true;
      if (spaced_header_) drop_separating_spaces(record);
      if (quoted_header_) ignore_needless_quotes(record);
      const bool fits = record.cells.size() == fields.size();
      if (fits && begins_visibly(record.cells[0])) return true;
      record.blank = std::ranges::all_of(record.cells, is_blank);
      if (record.blank && !fits) continue;
      // A lone `""` is a row even where quotes mean nothing.
      record.blank = record.blank && (fields.size() > 1 || trim(record.raw).empty());
      if (!fits) report_width(record);
      return true;
    }
  }

  bool divisible() const override { return true; }
  std::unique_ptr<RecordReader> fork(TextStream& text) const override {
    return read_csv(text, {delimiter, fields, quoted_header_});
  }
  std::size_t likely_end(std::string_view text) const override { return scanner_.likely_end(text); }

 private:
  static bool begins_visibly(const Cell& cell) {
    return !cell.text.empty() && cell.text[0] > ' ' && cell.text[0] < 0x7f;
  }

  static bool is_blank(const Cell& cell) {
    return cell.form == Cell::Form::Bare && trim(cell.text).empty();
  }

  /// Where a space follows every delimiter, it belongs to the delimiter.
  static void drop_separating_spaces(Record& record) {
    const std::span rest = std::span(record.cells).subspan(1);
    const auto bare = [](const Cell& c) { return c.form == Cell::Form::Bare && !c.text.empty(); };
    if (std::ranges::any_of(rest, [&](const Cell& c) { return bare(c) && c.text[0] != ' '; }))
      return;
    for (Cell& cell : rest) cell.text.remove_prefix(bare(cell) ? 1 : 0);
  }

  /// Where every cell is quoted, `""` is how the writer spells an empty cell.
  static void ignore_needless_quotes(Record& record) {
    const auto quoted = [](const Cell& cell) { return cell.form == Cell::Form::Quoted; };
    if (!std::ranges::all_of(record.cells, quoted)) return;
    for (Cell& cell : record.cells) cell.form = Cell::Form::Bare;
  }

  [[gnu::cold]] void report_width(Record& record) const {
    const bool many = record.cells.size() > fields.size();
    record.fault = fmt::format("too {} cells: {} where {} are expected{}", many ? "many" : "few",
                               record.cells.size(), fields.size(),
                               many ? "; a cell that holds the delimiter needs quotes" : "");
  }

  TextStream& text_;
  CsvScanner scanner_;
  bool quoted_header_;
  bool spaced_header_ = false;
};

}  // namespace

std::unique_ptr<RecordReader> read_csv(TextStream& text, const CsvLayout& layout) {
  return std::make_unique<CsvReader>(text, layout);
}

}  // namespace varve
