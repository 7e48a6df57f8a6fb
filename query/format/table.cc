#include <fmt/format.h>

#include <algorithm>

#include "query/format/cell.h"
#include "query/format/width.h"
#include "query/format/writers.h"
#include "storage/value/text.h"

namespace varve {
namespace {

// The widths come from this much of the beginning of a result. The rest is written as it comes.
constexpr std::size_t kSampleRows = 2000;
constexpr std::size_t kSampleBytes = 4 << 20;

constexpr std::size_t kGap = 3;
constexpr std::size_t kNarrowest = 10;
constexpr std::string_view kBold = "\x1b[1m";
constexpr std::string_view kFaint = "\x1b[2m";

struct TableCell {
  enum class Role { Header, Text, Number, Time, Null };

  std::string text;
  Role role = Role::Text;

  /// A part of a number or a time would mislead.
  bool whole() const { return role == Role::Number || role == Role::Time; }
};
using TableLine = std::vector<TableCell>;

struct TableColumn {
  std::size_t width = 1;
  std::size_t least = 1;  // It shrinks no further.
  bool right = false;
};

class TableWriter {
 public:
  TableWriter(Transcript& io, const Display& display) : io_(io), display_(display) {}

  void write() {
    const std::vector<TableLine> sample = take_sample();
    measure(sample);
    if (display_.width != 0) fit();
    for (const TableLine& line : sample) {
      write_line(line);
      if (&line == sample.data()) write_rule();
    }
    for (; wants_row(); io_.advance()) write_line(take_row());
    while (io_.row() != nullptr) io_.advance();
    write_footer();
  }

 private:
  using Role = TableCell::Role;

  bool wants_row() const {
    return io_.row() != nullptr && (display_.max_rows == 0 || shown_ < display_.max_rows);
  }

  TableCell cell_of(const Value& value) const {
    if (std::holds_alternative<Null>(value)) return {"NULL", Role::Null};
    std::string text;
    append_cell(value, text);
    if (is_number(value)) return {std::move(text), Role::Number};
    if (std::holds_alternative<Timestamp>(value)) return {std::move(text), Role::Time};
    text = printable_line(text);
    return {display_.width == 0 ? std::move(text) : cut_to_width(text, display_.width)};
  }

  TableLine take_row() {
    TableLine line;
    for (const Value& value : *io_.row()) line.push_back(cell_of(value));
    ++shown_;
    return line;
  }

  std::vector<TableLine> take_sample() {
    std::vector<TableLine> sample(1);
    for (const std::string& name : io_.columns()) {
      sample[0].push_back({printable_line(name), Role::Header});
    }
    for (std::size_t bytes = 0; wants_row() && shown_ < kSampleRows && bytes < kSampleBytes;
         io_.advance()) {
      sample.push_back(take_row());
      for (const TableCell& cell : sample.back()) bytes += sizeof cell + cell.text.size();
    }
    return sample;
  }

  void measure(const std::vector<TableLine>& sample) {
    columns_.resize(io_.columns().size());
    for (const TableLine& line : sample) {
      for (std::size_t i = 0; i < line.size(); ++i) {
        TableColumn& column = columns_[i];
        const std::size_t width = terminal_width(line[i].text);
        column.width = std::max(column.width, width);
        column.least =
            std::max(column.least, line[i].whole() ? width : std::min(width, kNarrowest));
        column.right |= line[i].role == Role::Number;
      }
    }
  }

  std::size_t total(std::size_t TableColumn::*width) const {
    std::size_t sum = kGap * (columns_.size() - 1);
    for (const TableColumn& column : columns_) sum += column.*width;
    return sum;
  }

  /// Leaves out the last columns if even their least widths are too much, then narrows the widest.
  void fit() {
    while (columns_.size() > 1 && total(&TableColumn::least) > display_.width) columns_.pop_back();
    columns_[0].least = std::min(columns_[0].least, display_.width);
    const auto spare_width = [](const TableColumn& c) { return c.width > c.least ? c.width : 0; };
    for (std::size_t sum = total(&TableColumn::width); sum > display_.width; --sum) {
      --std::ranges::max_element(columns_, {}, spare_width)->width;
    }
  }

  void write_styled(std::string_view text, std::string_view style) {
    const bool styled = display_.color && !style.empty();
    io_.text.append(styled ? style : "").append(text).append(styled ? "\x1b[0m" : "");
  }

  void write_line(const TableLine& line) {
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      const TableCell& cell = line[i];
      const TableColumn& column = columns_[i];
      const bool cut = display_.width != 0 && (!cell.whole() || column.width == display_.width);
      const std::string text = cut ? cut_to_width(cell.text, column.width) : cell.text;
      const std::size_t padding = column.width - std::min(column.width, terminal_width(text));
      const bool last = i + 1 == columns_.size();
      if (i > 0) write_styled(last && text.empty() ? " │" : " │ ", kFaint);
      if (column.right && !(last && text.empty())) io_.text.append(padding, ' ');
      write_styled(text, cell.role == Role::Header ? kBold : cell.role == Role::Null ? kFaint : "");
      if (!column.right && !last) io_.text.append(padding, ' ');
    }
    io_.text.push_back('\n');
  }

  void write_rule() {
    std::string rule;
    for (const TableColumn& column : columns_) {
      if (!rule.empty()) rule += "─┼─";
      for (std::size_t i = 0; i < column.width; ++i) rule += "─";
    }
    write_styled(rule, kFaint);
    io_.text.push_back('\n');
  }

  void write_footer() {
    const std::size_t rows = io_.count();
    std::string footer = shown_ < rows ? fmt::format("({} of {} rows", shown_, rows)
                                       : fmt::format("({} row{}", rows, rows == 1 ? "" : "s");
    if (columns_.size() < io_.columns().size()) {
      footer += fmt::format(", {} of {} columns", columns_.size(), io_.columns().size());
    }
    write_styled(footer + ')', kFaint);
    io_.text.push_back('\n');
  }

  Transcript& io_;
  const Display& display_;
  std::vector<TableColumn> columns_;
  std::size_t shown_ = 0;
};

}  // namespace

void write_table(Transcript& io, const Display& display) { TableWriter(io, display).write(); }

}  // namespace varve
