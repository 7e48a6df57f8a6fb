#include <fmt/format.h>

#include <algorithm>

#include "storage/ingest/formats/csv_scanner.h"
#include "storage/ingest/formats/escapes.h"
#include "storage/ingest/formats/options.h"
#include "storage/ingest/formats/readers.h"
#include "storage/ingest/formats/stray_quotes.h"
#include "storage/value/text.h"

namespace varve {
namespace {

class CsvReader : public RecordReader {
 public:
  CsvReader(TextStream& text, const CsvLayout& layout, const InputOptions& options)
      : text_(text),
        options_(options),
        syntax_(for_text(csv_syntax(options, layout.delimiter), text.has_line_feeds())),
        scanner_(syntax_),
        is_unusual_(syntax_.backslashes || text.mending().is_wanted()),
        quoted_header_(layout.quoted_header) {
    fields = layout.fields;
    delimiter = layout.delimiter;
    const auto spaced = [](const std::string& name) { return name.starts_with(' '); };
    spaced_header_ = fields.size() > 1 && std::all_of(fields.begin() + 1, fields.end(), spaced);
  }

  bool next(Record& record) override {
    while (true) {
      record.blank = false;
      if (text_.take_broken_line(record)) return true;
      CsvScanner::Extent extent = scanner_.scan(text_.data(), text_.ended(), record);
      if (extent.size == 0) {
        if (!text_.fill()) return false;
        continue;
      }
      if (extent.lines > 1) [[unlikely]]
        check_quotes(extent, record);
      text_.take(extent.size, extent.lines, record);
      if (is_unusual_ && !finish_cells(record)) [[unlikely]]
        continue;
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

  bool is_plainly_empty() const override { return true; }
  bool divisible() const override { return true; }
  std::unique_ptr<RecordReader> fork(TextStream& text) const override {
    return std::make_unique<CsvReader>(text, CsvLayout{delimiter, fields, quoted_header_},
                                       options_);
  }
  std::size_t likely_end(std::string_view text) const override { return scanner_.likely_end(text); }

 private:
  [[gnu::cold]] void check_quotes(CsvScanner::Extent& extent, Record& record) const {
    // A writer that quotes every value leaves no stray quote. Varve's exports rely on this.
    const auto quoted = std::ranges::count(record.cells, Cell::Form::Quoted, &Cell::form);
    if (record.fault.empty() && quoted > 1 &&
        quoted + std::ranges::count_if(record.cells, is_blank) == std::ssize(record.cells))
      return;
    const std::string doubt =
        doubt_of_quotes(text_.data().substr(0, extent.size), fields.size(), syntax_, options_);
    if (doubt.empty()) return;
    record.fault = doubt;
    extent = {line_size(text_.data(), true), 1};
  }

  /// False if the record is only the `\.` that ends PostgreSQL's data.
  [[gnu::noinline]] bool finish_cells(Record& record) {
    scratch_.clear();
    if (text_.mend(record)) scanner_.scan(record.raw, true, record);
    if (!syntax_.backslashes || !record.fault.empty()) return true;
    for (Cell& cell : record.cells) {
      cell.text = text_.mending().apply(cell.text, scratch_);
      if (!is_utf8(cell.text)) record.fault = invalid_escapes(cell.text);
      // It was written `\\N`, and --null '\N' does not mean that.
      if (cell.text == "\\N") cell.form = Cell::Form::Blob;
      // A dump spells its nulls, so nothing is the empty text. A blank line is still no row.
      if (syntax_.is_dump() && cell.text.empty() && cell.form == Cell::Form::Bare &&
          record.cells.size() == fields.size())
        cell.form = Cell::Form::Quoted;
    }
    if (trim(record.raw) != "\\.") return true;
    text_.skip(std::min(text_.data().find_first_not_of("\r\n"), text_.data().size()));
    return false;
  }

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
                               many ? "; a cell that holds the delimiter needs quotes, and one "
                                      "that has no name needs --columns"
                                    : "");
  }

  TextStream& text_;
  const InputOptions& options_;
  CsvSyntax syntax_;
  CsvScanner scanner_;
  bool is_unusual_;
  Scratch scratch_;
  bool quoted_header_;
  bool spaced_header_ = false;
};

}  // namespace

std::unique_ptr<RecordReader> read_csv(TextStream& text, const CsvLayout& layout,
                                       const InputOptions& options) {
  return std::make_unique<CsvReader>(text, layout, options);
}

}  // namespace varve
