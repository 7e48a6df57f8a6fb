#pragma once

#include <span>

#include "explorer/call.h"
#include "varve/result.h"

/// The library's values as the page gets them. All are strings, since a JavaScript number holds
/// neither every integer nor every time.
namespace varve::explorer {

/// For a table: a text without its quotes, and cut if it is long. Null stays null.
Json cell_json(const Value& value);
/// A number of models: a text such as "1.2e3341" if a page could not hold it exactly.
Json count_json(std::uint64_t models, double log10_models);
/// As Program::parse_time reads it.
Json time_json(const std::optional<Value>& time);
Json times_json(const std::vector<Value>& times);
Json place_json(const Place& place);
/// Cells begin at round times, so the first and the last may reach past the times that were
/// counted. This moves those two borders in.
Json borders_json(std::vector<Value> borders, const std::optional<Value>& from,
                  const std::optional<Value>& to);
/// As Program::parse_entity reads it.
std::string key_text(std::span<const Value> key);

bool is_earlier(const Value& a, const Value& b);
/// Of two times, either of which may be missing.
std::optional<Value> later_of(const std::optional<Value>& a, const std::optional<Value>& b);
/// From the values of a row of SQL, which has a host value only as the text that it prints as.
Fact fact_of_row(const Declaration& predicate, std::vector<Value> values);
std::vector<std::vector<Value>> all_rows(const Result& result);
/// By predicate, quoted for SQL.
std::map<std::string, std::string> table_names(const Snapshot& snapshot);

}  // namespace varve::explorer
