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
                         R"(start|stime)(?:_|$)|.(?:time|timestamp|date)$)");
  return RE2::PartialMatch(name, kTime) && name.find("monotonic") == std::string::npos;
}

/// A time that an event speaks of, and at which it did not happen.
bool is_named_as_other_time(const std::string& name) {
  static const RE2 kOther(
      R"(deadline|expir|birth|planned|schedul|estimat|promised|(?:^|_)(?:due|dob|)"
      R"(eta|until|valid|target|next)(?:date)?(?:_|$))");
  return RE2::PartialMatch(name, kOther);
}

/// How likely a column of times is to tell when each row's event happened.
double event_likeness(const std::string& name, const TypeGuess::Times& times) {
  static const RE2 kPlain(
      R"((?:(?:event|log|time|realtime)_?)?(?:at|ts|time|timestamp|datetime|when))");
  static const RE2 kSecondary(R"(^case_|(?:^|_)(?:end|enddate|finish|finished|closed|updated|)"
                              R"(modified|received|last|dropoff)(?:_|$))");
  const double steps = std::max<double>(times.count, 2) - 1;
  const double order = 1 - 2 * std::min(times.rises, times.falls) / steps;
  const double variety = (times.rises + times.falls) / steps;
  return (times.has_clock ? 6 : 0) + (RE2::FullMatch(name, kPlain) ? 3 : 0) -
         (RE2::PartialMatch(name, kSecondary) ? 2 : 0) + 2 * order + (variety > 0 ? 0.5 : 0);
}

}  // namespace

Survey::Survey(const InputOptions& options)
    : options_(options), named_(named_columns(options, types_)), mapping_(named_, options) {}

void Survey::see(const RecordReader& reader, const Record& record) {
  add_columns(reader);
  Pool pool;
  std::string scratch;
  for (Guess& column : columns_) {
    const Cell cell = column.positions.size() == 1
                          ? record.cells[column.positions[0]]
                          : join_cells(record, column.positions, true, scratch);
    column.guess.see(cell, record.line, pool);
  }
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

std::string Survey::columns(const std::string& format, std::vector<std::string>& notes) {
  const bool keeps_order = format == "facts";
  const bool is_preset = format == "syslog" || format == "access";
  std::vector<const Guess*> order;
  const Guess* event = nullptr;
  for (Guess& column : columns_) {
    try {
      column.type = column.guess.type();
      if (column.type.empty() && keeps_order) throw CellFault("its type cannot be guessed");
    } catch (const CellFault& fault) {
      throw CellFault(fmt::format("column {}: {}", column.name, fault.what()));
    }
    if (column.type.empty() || (is_preset && column.guess.is_blank())) continue;
    order.push_back(&column);
    if (!column.guess.time_doubt().empty())
      notes.push_back(fmt::format("{} may be a time: {}.", column.name, column.guess.time_doubt()));
    if (column.type != "time" || is_named_as_other_time(column.name)) continue;
    // Of two that are about as likely, such as a start and an end, the first is.
    if (event == nullptr || event_likeness(column.name, column.guess.times()) >
                                event_likeness(event->name, event->guess.times()) + 0.4)
      event = &column;
  }
  if (order.empty()) throw CellFault("there are no fields to declare");
  if (event != nullptr) last_time_ = event->guess.times().last;
  // A time in the first column is the event's.
  const auto leader = std::ranges::find_if(order, [&](const Guess* column) {
    return event != nullptr ? column == event : column->type != "time";
  });
  if (!keeps_order && leader != order.end()) std::rotate(order.begin(), leader, leader + 1);
  std::vector<std::string> parts;
  for (const Guess* column : order) parts.push_back(column->name + ": " + column->type);
  if (mapping_.row_number) parts.push_back(named_.columns[*mapping_.row_number].name + ": int");
  return fmt::format("{}", fmt::join(parts, ", "));
}

std::string split_time(const RecordReader& reader, const Record& record) {
  static const RE2 kClock(
      R"(\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?(?:Z|[-+]\d\d:?\d\d)?)");
  const std::vector<FieldName> names = field_names(reader.fields);
  const auto text = [&](std::size_t i) { return std::string(trim(record.cells[i].text)); };
  const auto makes_time = [&](const std::vector<std::size_t>& positions) {
    std::string joined;
    for (const std::size_t i : positions) {
      if (text(i).empty() || is_named_as_other_time(names[i].spelled) ||
          names[i].exact.find('+') != std::string::npos)
        return false;
      joined += (joined.empty() ? "" : " ") + text(i);
    }
    return scan_time(joined).has_value();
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
    if (found == choices.end()) continue;
    std::string fields;
    for (const std::size_t i : *found) fields += (fields.empty() ? "" : "+") + names[i].exact;
    return fields;
  }
  return {};
}

}  // namespace varve
