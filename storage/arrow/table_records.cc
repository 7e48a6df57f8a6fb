#include "storage/arrow/table_records.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "storage/value/calendar.h"
#include "storage/value/limits.h"
#include "storage/value/print.h"
#include "storage/value/text.h"

namespace varve {
namespace {

void spell_time(const ArrowItem& item, std::string& out) {
  using enum ArrowField::Form;
  const ArrowField::Form form = item.field->form;
  const std::optional<Word> micros = item.micros();
  if (form == Duration) {
    if (!micros) throw CellFault("the duration is too long to count in microseconds");
    return print_duration(*micros, out);
  }
  if (form == TimeOfDay) {
    constexpr Word kDay = 86'400 * kMicrosPerSecond;
    if (!micros || *micros < 0 || *micros > kDay)
      throw CellFault("the time of day is not from 00:00 to 24:00");
    if (*micros == kDay) return void(out += "24:00:00");
  }
  if (!micros || *micros < kMinTimestamp || *micros > kMaxTimestamp)
    throw CellFault("the time is not in the years 0001 to 9999");
  constexpr std::size_t kDateSize = 10;
  const std::size_t begin = out.size();
  print_timestamp(*micros, 'T', out);
  if (form == Date) out.resize(begin + kDateSize);
  if (form == TimeOfDay) out.erase(begin, kDateSize + 1);
  if (item.field->zoned) out.push_back('Z');
}

std::string_view checked_bytes(const ArrowItem& item) {
  const std::string_view bytes = item.bytes();
  if (bytes.size() > kMaxValueBytes) throw CellFault("the value is larger than 64 MiB");
  if (item.field->form == ArrowField::Form::Text && !is_utf8(bytes))
    throw CellFault(excerpt(bytes) + " is not valid UTF-8");
  return bytes;
}

void spell_json(const std::optional<ArrowItem>& item, bool with_names, std::string& out);

/// A struct is an array, as a tuple is, unless `with_names`. Returns whether JSON would quote it.
bool spell(const ArrowItem& item, bool with_names, std::string& out) {
  using enum ArrowField::Form;
  switch (item.field->form) {
    case Bool: out += item.truth() ? "true" : "false"; return false;
    case Int: out += fmt::format_int(item.integer()).c_str(); return false;
    case Unsigned: out += std::to_string(static_cast<std::uint64_t>(item.integer())); return false;
    case Decimal: item.print_decimal(out); return false;
    case Float:
      if (!std::isfinite(item.real())) {
        out += std::isnan(item.real()) ? "NaN" : item.real() < 0 ? "-Infinity" : "Infinity";
      } else {
        print_float(item.real(), out);
      }
      return false;
    case Literal: out += checked_bytes(item); return false;
    case Fault: throw CellFault(printable_line(item.bytes()));
    case Blank: return true;
    case Text:
    case Binary: out += checked_bytes(item); return true;
    case Uuid:
      for (int i = 0; const unsigned char byte : item.bytes()) {
        if (i >= 4 && i <= 10 && i % 2 == 0) out.push_back('-');
        out += fmt::format("{:02x}", byte);
        ++i;
      }
      return true;
    case List: {
      const auto [first, size] = item.range();
      out.push_back('[');
      for (std::int64_t i = 0; i < size; ++i) {
        if (i > 0) out.push_back(',');
        spell_json(item.child(0, first + i).decoded(), with_names, out);
      }
      out.push_back(']');
      return false;
    }
    case Struct:
      out.push_back(with_names ? '{' : '[');
      for (std::size_t i = 0; i < item.field->children.size(); ++i) {
        if (with_names && item.child(i, item.at).is_absent()) continue;
        if (with_names ? out.back() != '{' : i > 0) out.push_back(',');
        if (with_names) print_text(item.field->children[i].name, out);
        if (with_names) out.push_back(':');
        spell_json(item.child(i, item.at).decoded(), with_names, out);
      }
      out.push_back(with_names ? '}' : ']');
      return false;
    default: spell_time(item, out); return true;
  }
}

void spell_json(const std::optional<ArrowItem>& item, bool with_names, std::string& out) {
  const std::size_t begin = out.size();
  if (!item) {
    out += "null";
  } else if (spell(*item, with_names, out)) {
    const std::string text = out.substr(begin);
    if (!is_utf8(text)) throw CellFault(excerpt(text) + " is not valid UTF-8");
    out.resize(begin);
    print_text(text, out);
  }
  if (out.size() > kMaxValueBytes) throw CellFault("the value is larger than 64 MiB");
}

}  // namespace

TableRecords::TableRecords(const TableStream& stream, const InputOptions& options)
    : stream_(stream), options_(options) {
  unit = "row";
  fields = stream.names();
}

void TableRecords::use(std::size_t position, const Type* type) {
  const TableStream::Column& column = stream_.columns()[position];
  if (const ArrowField* part = column.field->unknown_part()) {
    stream_.fail(fmt::format("field {} has the Arrow type {}, which cannot be read; cast it first",
                             excerpt(column.name),
                             excerpt(part->extension.empty() ? part->format : part->extension)));
  }
  const Kind kind = type != nullptr ? type->required()->kind : Kind::Text;
  const auto found = std::ranges::find(used_, position, &Used::position);
  if (found == used_.end()) return used_.push_back({position, kind});
  if (found->kind != kind) found->kind = Kind::Nothing;
}

Cell TableRecords::cell_of(const ArrowItem& item, Used& used) const {
  using enum ArrowField::Form;
  const ArrowField::Form form = item.field->form;
  if (form == Text) return {checked_bytes(item), Cell::Form::Quoted};
  if (form == Blank) return {{}, Cell::Form::Bare};
  if (form == Binary) return {checked_bytes(item), Cell::Form::Blob};
  // --time-format is for the table's texts and numbers. A literal passes it by.
  const bool is_literal = (form == Timestamp || form == Date) && used.kind == Kind::Time &&
                          (item.field->zoned || options_.timezone.empty());
  used.text.assign(is_literal ? "@" : "");
  spell(item, used.kind == Kind::Text, used.text);
  return {used.text, is_literal ? Cell::Form::Literal : Cell::Form::Exact};
}

bool TableRecords::next(Record& record) {
  if (selected_.empty()) return false;
  const std::int64_t row = selected_.front();
  selected_ = selected_.subspan(1);
  record.line = stream_.line(row);
  record.fault.clear();
  record.cells.resize(fields.size());
  raw_.clear();
  for (Used& used : used_) {
    Cell& cell = record.cells[used.position] = {{}, Cell::Form::Null};
    try {
      if (const auto item = stream_.cell(row, stream_.columns()[used.position]))
        cell = cell_of(*item, used);
    } catch (const CellFault& fault) {
      record.fault = fmt::format("field {}: {}", excerpt(fields[used.position]), fault.what());
    }
    if (keeps_bad_rows(options_)) raw_.append(&used == used_.data() ? "" : "|").append(cell.text);
  }
  record.raw = raw_;
  return true;
}

}  // namespace varve
