#include "query/sql/typing/inquiries.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "query/format/cell.h"
#include "query/sql/bridge/values.h"
#include "query/sql/functions/functions.h"

namespace varve::sql {
namespace {

std::string column_text(const Prepared& statement, int column) {
  return std::string(text_of(sqlite3_column_value(statement.get(), column)));
}

double as_sqlite_reads(sqlite3* db, const std::string& number) {
  const Prepared cast = prepare(db, "SELECT CAST(? AS REAL)");
  sql::bind(cast.get(), 1, number);
  step(cast.get());
  return sqlite3_column_double(cast.get(), 0);
}

}  // namespace

std::optional<std::string> view_definition(sqlite3* db, const std::string& name) {
  const Prepared query = prepare(
      db, "SELECT sql FROM sqlite_temp_master WHERE type = 'view' AND name = ? COLLATE nocase");
  sql::bind(query.get(), 1, name);
  return step(query.get()) ? std::optional(column_text(query, 0)) : std::nullopt;
}

TypedColumns table_columns(sqlite3* db, const std::string& schema, const std::string& table) {
  const std::string qualifier = schema.empty() ? "" : quote_name(schema) + '.';
  const Prepared info =
      prepare(db, fmt::format("PRAGMA {}table_xinfo({})", qualifier, quote_name(table)));
  TypedColumns columns;
  while (step(info.get())) {
    const std::string type = fold_case(column_text(info, 2));
    const Kinds kinds = type == "timestamp text" ? kTime : kinds_of_type(type);
    columns.push_back({.name = fold_case(column_text(info, 1)),
                       .typing = {.kinds = kinds, .affinity = kinds != kAnything},
                       .hidden = sqlite3_column_int(info.get(), 6) != 0,
                       .stored = true});
  }
  return columns;
}

Kinds kinds_of_type(std::string_view type) {
  const auto has = [&](std::string_view part) { return type.find(part) != std::string_view::npos; };
  if (has("int")) return kNumber;
  if (has("char") || has("clob") || has("text")) return kText;
  return type.empty() || has("blob") ? kAnything : kNumber;
}

bool reads_as_number(sqlite3* db, const std::string& text) {
  const Prepared test = prepare(db, "SELECT CAST(?1 AS NUMERIC) = ?1");
  sql::bind(test.get(), 1, text);
  step(test.get());
  return sqlite3_column_int(test.get(), 0) != 0;
}

std::optional<std::string> exact_spelling(sqlite3* db, const std::string& number) {
  const char* end = number.data() + number.size();
  std::int64_t integer = 0;
  if (const auto read = std::from_chars(number.data(), end, integer);
      (read.ptr == end && read.ec == std::errc()) || number == "9223372036854775808") {
    return std::nullopt;  // The latter is an integer too, after a minus sign.
  }
  double nearest = 0;
  const auto read = std::from_chars(number.data(), end, nearest);
  if (read.ptr != end || read.ec != std::errc() || !std::isfinite(nearest) ||
      as_sqlite_reads(db, number) == nearest) {
    return std::nullopt;
  }
  // These digits lie so near the float that a small error does no harm. A literal is better than a
  // call, as the planner can see it, but near the ends of the range SQLite's error is not small.
  const std::string digits = fmt::format("{:.17e}", nearest);
  if (as_sqlite_reads(db, digits) == nearest) return digits;
  return fmt::format("{}('{}')", kExactFloat, digits);
}

}  // namespace varve::sql
