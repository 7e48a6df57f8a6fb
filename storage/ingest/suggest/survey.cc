#include "storage/ingest/suggest/survey.h"

#include <fmt/format.h>
#include <re2/re2.h>

#include <fmt/ranges.h>
#include <algorithm>

#include "storage/ingest/load/row_reader.h"
#include "storage/ingest/stream/text_stream.h"

namespace varve {
namespace {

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

bool is_named_as_time(const std::string& name) {
  static const RE2 kTime(R"((?:^|_)(?:at|ts|t|time|timestamp|datetime|date|epoch|when|created|)"
                         R"(start|stime|rt)(?:_|$)|.(?:time|timestamp|date)$)");
  return RE2::PartialMatch(name, kTime) && name.find("monotonic") == std::string::npos;
}

}  // namespace

Survey::Survey(const InputOptions& options)
    : options_(options), named_(named_columns(options, types_)), mapping_(named_, options) {}

void Survey::see(const RecordReader& reader, const Record& record) {
  add_columns(reader);
  Pool pool;
  std::string scratch;
  std::size_t number = 0;
  for (Guess& column : columns_) {
    const Cell cell = column.positions.size() == 1
                          ? record.cells[column.positions[0]]
                          : join_cells(record, column.positions, true, scratch);
    column.guess.see(cell, record.line, pool);
    census_.see(number++, cell.text);
  }
  census_.end_row();
  seen_rows_ = true;
}

/// JSON and its like show their fields bit by bit.
void Survey::add_columns(const RecordReader& reader) {
  if (known_fields_ == reader.fields.size()) return;
  const std::vector<FieldName> names = field_names(reader.fields);
  for (const ColumnSource& source : mapping_.sources) {
    if (!seen_rows_) add_column(source.name, locate(source, names), reader.delimiter);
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
    const bool is_findable =
        reader.delimiter != 0 || !FieldName(names[known_fields_].exact).spelled.empty();
    if (is_findable && found == std::vector{known_fields_})
      add_column(name, found, reader.delimiter);
  }
}

void Survey::add_column(const std::string& name, const std::vector<std::size_t>& positions,
                        char delimiter) {
  columns_.push_back(
      {name, positions, {types_, options_, delimiter == ';', is_named_as_time(name)}});
  Pool pool;
  if (seen_rows_) columns_.back().guess.see({}, 0, pool);
}

std::vector<SuggestedColumn> Survey::columns(const std::string& format,
                                             std::vector<std::string>& notes) {
  const bool is_preset = format == "syslog" || format == "access";
  std::vector<SuggestedColumn> columns;
  for (Guess& column : columns_) {
    std::string type;
    try {
      type = column.guess.type();
      if (type.empty() && format == "facts") throw CellFault("its type cannot be guessed");
    } catch (const CellFault& fault) {
      throw CellFault(fmt::format("column {}: {}", column.name, fault.what()));
    }
    if (type.empty() || (is_preset && column.guess.is_blank())) continue;
    columns.push_back({column.name, type, column.guess.times()});
    if (!column.guess.time_doubt().empty())
      notes.push_back(fmt::format("{} may be a time: {}.", column.name, column.guess.time_doubt()));
  }
  if (columns.empty()) throw CellFault("there are no fields to declare");
  if (format != "facts") lead_with_event_time(columns);  // Facts go by position.
  if (mapping_.row_number) columns.push_back({named_.columns[*mapping_.row_number].name, "int"});
  census_.end_file();
  census_.declare(options_, columns, notes);
  return columns;
}

std::string split_time(const RecordReader& reader, const Record& record) {
  static const RE2 kZoneName("(?:utc_|gmt_|tz_)offset|tz|(?:time_?)?zone");
  static const RE2 kOffset(R"((?:UTC|GMT)?[-+]\d\d:?\d\d)");
  static const RE2 kClock(
      R"(\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?(?:Z|[-+]\d\d:?\d\d)?)");
  const std::vector<FieldName> names = field_names(reader.fields);
  const auto text = [&](std::size_t i) { return std::string(trim(record.cells[i].text)); };
  const auto makes_time = [&](const std::vector<std::size_t>& positions) {
    std::string whole;
    for (const std::size_t i : positions) {
      if (text(i).empty() || is_named_as_other_time(names[i].spelled) ||
          names[i].exact.find('+') != std::string::npos)
        return false;
      whole += (whole.empty() ? "" : " ") + text(i);
    }
    return scan_time(whole).has_value();
  };
  const auto joined = [&](std::vector<std::size_t> positions) {
    for (std::size_t zone = 0; zone < names.size(); ++zone) {
      if (!RE2::FullMatch(names[zone].spelled, kZoneName) || !RE2::FullMatch(text(zone), kOffset))
        continue;
      positions.push_back(zone);
      if (!makes_time(positions)) positions.pop_back();
    }
    std::string fields;
    for (const std::size_t i : positions) fields += (fields.empty() ? "" : "+") + names[i].exact;
    return positions.size() > 1 ? fields : "";
  };
  for (std::size_t clock = 0; clock < names.size(); ++clock) {
    if (!RE2::FullMatch(text(clock), kClock) ||
        RE2::PartialMatch(names[clock].spelled, "duration|elapsed|taken"))
      continue;
    // A date in several cells, such as `Dec`, `10`; then one cell, the nearest first.
    std::vector<std::vector<std::size_t>> choices;
    if (clock >= 3) choices.push_back({clock - 3, clock - 2, clock - 1, clock});
    if (clock >= 2) choices.push_back({clock - 2, clock - 1, clock});
    if (clock >= 1) choices.insert(choices.begin(), {clock - 1, clock});
    for (std::size_t date = 0; date < names.size(); ++date) {
      if (names[date].spelled.find("date") != std::string::npos) choices.push_back({date, clock});
    }
    const auto found = std::ranges::find_if(choices, makes_time);
    if (found != choices.end()) return joined(*found);
  }
  for (std::size_t time = 0; time < names.size(); ++time) {
    if (makes_time({time})) return joined({time});
  }
  return {};
}

}  // namespace varve
