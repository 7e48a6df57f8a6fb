#include "storage/ingest/load/suggest.h"

#include <absl/strings/ascii.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <filesystem>
#include <list>
#include <set>

#include "storage/ingest/cells/type_guess.h"
#include "storage/ingest/formats/options.h"
#include "storage/ingest/formats/readers.h"
#include "storage/ingest/load/row_reader.h"
#include "varve/error.h"

namespace varve {
namespace {

std::string predicate_name(const std::string& file) {
  const std::string base = std::filesystem::path(file).filename();
  const std::string name = FieldName(base.substr(0, base.find('.'))).spelled;
  static const std::set<std::string_view> kReserved = {
      "and", "avg",   "choose", "collect", "const", "count", "derived", "fail",    "false",
      "in",  "input", "let",    "match",   "max",   "min",   "not",     "now",     "null",
      "or",  "step",  "sth",    "sum",     "time",  "true",  "type",    "horizon", "include"};
  const bool usable = !name.empty() && absl::ascii_islower(name[0]) && !kReserved.contains(name);
  return usable ? name : "event";
}

/// The columns that --map and --row-number name, which the declaration must therefore have.
Schema named_columns(const InputOptions& options, TypeTable& types) {
  Schema schema;
  const auto add = [&](std::string_view name) {
    if (name.empty() || name.find('.') != std::string_view::npos) return;
    schema.columns.push_back({std::string(trim(name)), types.simple(Kind::Int)});
  };
  for (const std::string& entry : options.map) add(entry.substr(0, entry.find('=')));
  add(options.row_number);
  return schema;
}

class Suggestion {
 public:
  Suggestion(const Input& input, RecordReader& reader)
      : input_(input),
        reader_(reader),
        named_(named_columns(input.options, types_)),
        mapping_(named_, input.options) {}

  std::string declaration() {
    for (Record record; reader_.next(record);) see(record);
    reader_.finish();
    add_columns();
    std::vector<std::string> parts;
    bool timed = false;
    bool clocked = false;
    for (Guess& column : columns_) {
      const std::string type = type_of(column);
      if (type.empty()) continue;
      const bool leads = type == "time" && !timed;
      parts.insert(leads ? parts.begin() : parts.end(), column.name + ": " + type);
      timed = timed || leads;
      clocked = clocked || type.find("time") != type.npos || type.find("duration") != type.npos;
    }
    if (parts.empty()) fail("there are no fields to declare");
    if (mapping_.row_number) parts.push_back(named_.columns[*mapping_.row_number].name + ": int");
    std::string name = input_.predicate.empty() ? reader_.name : input_.predicate;
    if (name.empty()) name = predicate_name(input_.file);
    return fmt::format("{}input {}({}).\n", clocked ? "time timestamp.\n" : "", name,
                       fmt::join(parts, ", "));
  }

 private:
  struct Guess {
    std::string name;
    std::vector<std::size_t> positions;
    TypeGuess type;
  };

  void see(const Record& record) {
    if (!record.fault.empty() && !skips_bad_rows(input_.options)) {
      throw Error(Error::Kind::Data, fmt::format("{}, {} {}: {}", file_label(input_.file),
                                                 reader_.unit, record.line, record.fault));
    }
    if (!record.fault.empty() || record.blank) return;
    add_columns();
    Pool pool;
    std::string scratch;
    for (Guess& column : columns_) {
      const Cell cell = column.positions.size() == 1
                            ? record.cells[column.positions[0]]
                            : join_cells(record, column.positions, true, scratch);
      column.type.see(cell, record.line, pool);
    }
    seen_rows_ = true;
  }

  /// JSON shows its fields bit by bit.
  void add_columns() {
    if (known_fields_ == reader_.fields.size()) return;
    const std::vector<FieldName> names = field_names(reader_.fields);
    for (const ColumnSource& source : mapping_.sources) {
      if (!seen_rows_) add_column(source.name, locate(source, names));
    }
    for (; known_fields_ < names.size(); ++known_fields_) {
      const std::string& name = names[known_fields_].spelled;
      const auto has_field = [&](const Guess& column) {
        return std::ranges::count(column.positions, known_fields_) > 0;
      };
      const bool taken = std::ranges::count(named_.columns, name, &Column::name) > 0 ||
                         std::ranges::count(columns_, name, &Guess::name) > 0 ||
                         std::ranges::any_of(columns_, has_field);
      // A field is left out if loading would not find it under this name.
      if (taken || names[known_fields_].exact == "_") continue;
      const std::vector<std::size_t> found = find_field(names, FieldName(name));
      if (found == std::vector{known_fields_}) add_column(name, found);
    }
  }

  void add_column(const std::string& name, const std::vector<std::size_t>& positions) {
    columns_.push_back({name, positions, {types_, input_.options, reader_.delimiter == ';'}});
    Pool pool;
    if (seen_rows_) columns_.back().type.see({}, 0, pool);
  }

  std::string type_of(Guess& column) const {
    try {
      std::string type = column.type.type();
      if (type.empty() && !reader_.name.empty()) throw CellFault("its type cannot be guessed");
      return type;
    } catch (const CellFault& fault) {
      fail(fmt::format("column {}: {}", column.name, fault.what()));
    }
  }

  [[noreturn]] void fail(std::string_view cause) const {
    throw Error(Error::Kind::Data, fmt::format("{}: {}", file_label(input_.file), cause));
  }

  const Input& input_;
  RecordReader& reader_;
  TypeTable types_;
  Schema named_;
  Mapping mapping_;
  std::list<Guess> columns_;
  std::size_t known_fields_ = 0;
  bool seen_rows_ = false;
};

}  // namespace

std::string suggest_declaration(const Input& input, const ReadProgress& progress) {
  constexpr std::size_t kMostFields = 2000;
  check_options(input.options);
  const Mapping anything;
  const OpenInput file(input, anything, progress);
  try {
    if (!file.reader) throw CellFault("the file is empty");
    if (file.reader->fields.size() > kMostFields) throw CellFault("there are over 2000 fields");
    return Suggestion(input, *file.reader).declaration();
  } catch (const CellFault& fault) {
    throw Error(Error::Kind::Data, fmt::format("{}: {}", file_label(input.file), fault.what()));
  }
}

}  // namespace varve
