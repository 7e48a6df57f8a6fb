#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>

#include "storage/arrow/table_records.h"
#include "storage/arrow/table_stream.h"
#include "storage/arrow/tables.h"
#include "storage/ingest/formats/field_names.h"
#include "storage/ingest/suggest/declaration.h"
#include "storage/ingest/suggest/repeat_census.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

/// The narrowest declared type that reads all that a field has had, in any file or row.
class FittingType {
 public:
  /// Widens it for what the field's type allows.
  void admit(const ArrowField& encoded) {
    using enum ArrowField::Form;
    const ArrowField& field = encoded.decoded();
    if (field.form == Union) {
      for (const ArrowField& alternative : field.children) admit(alternative);
      return;
    }
    const std::string_view name = name_for(field);
    if (name.empty()) return;
    has_clock_ = has_clock_ || field.form == Timestamp;
    const auto is_number = [](std::string_view type) { return type == "int" || type == "float"; };
    if (name_.empty() || (name_ == name && parts_.size() == field.children.size())) {
      name_ = name;
      parts_.resize(field.children.size());
      for (std::size_t i = 0; i < parts_.size(); ++i) parts_[i].admit(field.children[i]);
    } else if (is_number(name_) && is_number(name)) {
      name_ = "float";
    } else {
      is_mixed_ = true;
    }
  }

  /// Notes the nulls in a value whose type has been admitted, and returns its fault if it is one.
  std::string_view see(const std::optional<ArrowItem>& item) {
    using enum ArrowField::Form;
    if (!item || item->field->form == Blank) {
      is_optional_ = true;
      return {};
    }
    std::string_view fault = item->field->form == Fault ? item->bytes() : "";
    const auto see_part = [&](std::size_t part, std::int64_t row) {
      fault = std::max(fault, parts_[part].see(item->child(part, row).decoded()));
    };
    if (is_mixed_) return fault;
    if (item->field->form == List) {
      const auto [first, size] = item->range();
      for (std::int64_t i = 0; i < size; ++i) see_part(0, first + i);
    } else if (item->field->form == Struct) {
      for (std::size_t i = 0; i < parts_.size(); ++i) see_part(i, item->at);
    }
    return fault;
  }

  bool has_values() const { return !name_.empty(); }
  bool has_clock() const { return has_clock_; }

  std::string declared() const {
    std::vector<std::string> parts;
    parts.reserve(parts_.size());
    for (const FittingType& part : parts_) parts.push_back(part.declared());
    const std::string required = name_.empty() || needs_text() ? "text"
                                 : name_ == "list"             ? fmt::format("list<{}>", parts[0])
                                 : name_ == "tuple" ? fmt::format("({})", fmt::join(parts, ", "))
                                                    : std::string(name_);
    return required + (is_optional_ ? "?" : "");
  }

 private:
  /// Empty for a type that has no values.
  static std::string_view name_for(const ArrowField& field) {
    using enum ArrowField::Form;
    switch (field.form) {
      case Null:
      case Blank:
      case Fault: return "";
      case Bool: return "bool";
      case Int:
      case Unsigned: return "int";
      case Float: return "float";
      case Decimal: return field.scale <= 0 ? "int" : "float";
      case Literal: return field.extension == "varve.decimal" ? "float" : "text";
      case Date:
      case Timestamp: return "time";
      case TimeOfDay:
      case Duration: return "duration";
      case List: return "list";
      case Struct: return "tuple";
      default: return "text";
    }
  }

  /// A text column reads any value, but a text within a list or a tuple reads only texts.
  bool needs_text() const {
    return is_mixed_ || (name_ == "tuple" && parts_.size() < 2) ||
           std::ranges::any_of(parts_, &FittingType::needs_text);
  }

  std::string_view name_;
  std::vector<FittingType> parts_;
  bool is_mixed_ = false;
  bool is_optional_ = false;
  bool has_clock_ = false;
};

class TableSurvey {
 public:
  void read(const Input& table, const TableProgress& progress) {
    TableStream stream(table, [](const std::vector<std::string>& all) { return all; });
    const std::vector<TableStream::Column>& columns = stream.columns();
    const std::vector<FieldName> names = field_names(stream.names());
    std::vector<std::pair<std::size_t, std::size_t>> places;  // In `columns`, and in `fields_`.
    for (std::size_t i = 0; i < columns.size(); ++i) {
      const ArrowField& type = *columns[i].field;
      if (type.record() != nullptr || type.unknown_part() != nullptr) continue;
      // A field is left out if loading would not find it under this name.
      if (find_field(names, FieldName(names[i].spelled)) != std::vector{i}) continue;
      auto field = std::ranges::find(fields_, names[i].spelled, &Field::name);
      if (field == fields_.end()) field = fields_.insert(field, {names[i].spelled});
      field->type.admit(type);
      field->is_named = !columns[i].name.empty();
      ++field->tables;
      places.emplace_back(i, field - fields_.begin());
    }
    ++tables_;
    TableRecords records(stream, table.options);
    for (const auto& [column, place] : places) records.use(column, nullptr);
    while (stream.next()) {
      progress(stream.rows_before(), stream.total_rows());
      take_census(records, stream.rows());
      for (const auto& [column, place] : places) {
        Field& field = fields_[place];
        for (std::int64_t row = 0; row < stream.rows(); ++row) {
          const std::string_view fault = field.type.see(stream.cell(row, columns[column]));
          if (fault.empty() || !field.fault.empty()) continue;
          field.fault = fmt::format("row {}: field {}: {}", stream.line(row),
                                    excerpt(columns[column].name), fault);
        }
      }
    }
    census_.end_file();
  }

  std::string declaration(Input input) const {
    std::vector<SuggestedColumn> columns;
    std::vector<std::string> notes;
    for (const Field& field : fields_) {
      if (field.tables < tables_) {
        notes.push_back(fmt::format("{} is left out, since only {} of the {} files have it.",
                                    field.name, field.tables, tables_));
      } else if (!field.type.has_values() && !field.fault.empty()) {
        notes.push_back(fmt::format("{} is left out. See {}", field.name, field.fault));
      } else if (field.type.has_values() || field.is_named) {
        columns.push_back(
            {field.name, field.type.declared(), {.has_clock = field.type.has_clock()}});
        if (field.fault.empty()) continue;
        notes.push_back("Some rows are skipped, such as " + field.fault);
        input.options.on_error = InputOptions::OnError::Skip;
      }
    }
    if (columns.empty())
      throw Error(Error::Kind::Data, printable(input.file) + ": there are no fields to declare");
    lead_with_event_time(columns);
    census_.declare(input.options, columns, notes);
    return declaration_text(input, columns, notes);
  }

 private:
  struct Field {
    std::string name;
    FittingType type{};
    bool is_named = false;
    std::size_t tables = 0;  // Those that have it.
    std::string fault{};     // The first value that no column can read.
  };

  void take_census(TableRecords& records, std::int64_t count) {
    std::vector<std::int64_t> rows(count);
    std::iota(rows.begin(), rows.end(), 0);
    records.select(rows);
    for (Record record; records.next(record);) {
      if (!record.fault.empty()) continue;
      for (std::size_t i = 0; i < record.cells.size(); ++i) census_.see(i, record.cells[i].text);
      census_.end_row();
    }
  }

  RepeatCensus census_;
  std::vector<Field> fields_;
  std::size_t tables_ = 0;
};

}  // namespace

std::string suggest_tables(const Input& whole, std::span<const Input> tables,
                           const TableProgress& progress) {
  TableSurvey survey;
  for (const Input& table : tables) survey.read(table, progress);
  return survey.declaration(whole);
}

}  // namespace varve
