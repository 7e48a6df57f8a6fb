#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "storage/arrow/table_stream.h"
#include "storage/arrow/tables.h"
#include "storage/ingest/formats/field_names.h"
#include "storage/ingest/suggest/declaration.h"

namespace varve {
namespace {

/// Where nulls have been met, in the shape of a field.
struct NullsSeen {
  bool here = false;
  std::vector<NullsSeen> within;

  void see(const std::optional<ArrowItem>& item) {
    here = here || !item;
    if (!item) return;
    within.resize(item->field->children.size());
    if (item->field->form == ArrowField::Form::List) {
      const auto [first, size] = item->range();
      for (std::int64_t i = 0; i < size; ++i) within[0].see(item->child(0, first + i).decoded());
      return;
    }
    for (std::size_t i = 0; i < within.size(); ++i)
      within[i].see(item->child(i, item->at).decoded());
  }
};

std::string type_for(const ArrowField& encoded, NullsSeen nulls) {
  const ArrowField& field = encoded.decoded();
  nulls.within.resize(field.children.size());
  std::vector<std::string> parts;
  parts.reserve(field.children.size());
  for (std::size_t i = 0; i < field.children.size(); ++i)
    parts.push_back(type_for(field.children[i], nulls.within[i]));
  const auto required = [&]() -> std::string {
    using enum ArrowField::Form;
    switch (field.form) {
      case Bool: return "bool";
      case Int:
      case Unsigned: return "int";
      case Float: return "float";
      case Decimal: return field.scale <= 0 ? "int" : "float";
      case Date:
      case Timestamp: return "time";
      case TimeOfDay:
      case Duration: return "duration";
      case List: return fmt::format("list<{}>", parts[0]);
      case Struct: return parts.size() > 1 ? fmt::format("({})", fmt::join(parts, ", ")) : "text";
      default: return "text";
    }
  };
  return required() + (nulls.here ? "?" : "");
}

}  // namespace

std::string suggest_table(const Input& input, const decltype(IngestSink::progress)& progress) {
  TableStream stream(input, [](const std::vector<std::string>& all) { return all; });
  const std::vector<TableStream::Column>& columns = stream.columns();
  std::vector<std::string> fields;
  std::vector<std::size_t> leaves;
  for (const TableStream::Column& column : columns) {
    if (column.field->decoded().form != ArrowField::Form::Struct && !column.field->unknown_part())
      leaves.push_back(fields.size());
    fields.push_back(column.name);
  }
  std::vector<NullsSeen> nulls(columns.size());
  while (stream.next()) {
    progress(stream.rows_before(), stream.total_rows());
    for (const std::size_t i : leaves) {
      for (std::int64_t row = 0; row < stream.rows(); ++row)
        nulls[i].see(stream.cell(row, columns[i]));
    }
  }

  const std::vector<FieldName> names = field_names(fields);
  std::vector<SuggestedColumn> suggested;
  for (const std::size_t i : leaves) {
    // A field is left out if loading would not find it under this name.
    if (find_field(names, FieldName(names[i].spelled)) != std::vector{i}) continue;
    const bool has_clock = columns[i].field->decoded().form == ArrowField::Form::Timestamp;
    suggested.push_back(
        {names[i].spelled, type_for(*columns[i].field, nulls[i]), {.has_clock = has_clock}});
  }
  if (suggested.empty()) stream.fail("there are no fields to declare");
  lead_with_event_time(suggested);
  return declaration_text(input, suggested, {});
}

}  // namespace varve
