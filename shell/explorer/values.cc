#include "explorer/values.h"

#include "varve/reports.h"
#include "varve/sql.h"

namespace varve::explorer {

Json cell_json(const Value& value) {
  constexpr std::size_t kLongestCell = 2000;
  if (std::holds_alternative<Null>(value)) return nullptr;
  if (std::holds_alternative<Timestamp>(value)) {
    std::string text = time_json(value);
    return text.replace(text.find('T'), 1, " ");
  }
  const auto* plain = std::get_if<std::string>(&value);
  const std::string printed = plain == nullptr ? to_string(value) : "";
  const std::string_view text = plain == nullptr ? printed : *plain;
  if (text.size() <= kLongestCell) return printable(text);
  std::size_t end = kLongestCell;
  while (end > 0 && (text[end] & 0xC0) == 0x80) --end;  // Not within a character.
  return printable(text.substr(0, end)) + "…";
}

Json count_json(std::uint64_t models, double log10_models) {
  return models < (std::uint64_t{1} << 53) ? Json(models)
                                           : Json(describe_model_count(UINT64_MAX, log10_models));
}

Json time_json(const std::optional<Value>& time) {
  if (!time) return nullptr;
  return to_string(*time).substr(std::holds_alternative<Timestamp>(*time) ? 1 : 0);
}

Json times_json(const std::vector<Value>& times) {
  Json list = Json::array();
  for (const Value& time : times) list.push_back(time_json(time));
  return list;
}

Json borders_json(std::vector<Value> borders, const std::optional<Value>& from,
                  const std::optional<Value>& to) {
  if (borders.empty()) return Json::array();
  borders.front() = later_of(borders.front(), from).value();
  if (to && is_earlier(*to, borders.back())) borders.back() = *to;
  return times_json(borders);
}

Json place_json(const Place& place) {
  return {{"source", place.source}, {"first", place.first_line}, {"last", place.last_line}};
}

std::string key_text(std::span<const Value> key) {
  std::string text;
  for (const Value& value : key) text += (text.empty() ? "" : ", ") + to_string(value);
  return text;
}

bool is_earlier(const Value& a, const Value& b) {
  const auto* at = std::get_if<Timestamp>(&a);
  return at != nullptr ? *at < std::get<Timestamp>(b)
                       : std::get<std::int64_t>(a) < std::get<std::int64_t>(b);
}

std::optional<Value> later_of(const std::optional<Value>& a, const std::optional<Value>& b) {
  return !a || (b && is_earlier(*a, *b)) ? b : a;
}

Fact fact_of_row(const Declaration& predicate, std::vector<Value> values) {
  values.resize(predicate.columns.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    const std::string& type = predicate.columns[i].type;
    const auto* text = std::get_if<std::string>(&values[i]);
    if (text != nullptr && type != "text" && type != "text?") values[i] = HostValue{.text = *text};
  }
  return {predicate.name, std::move(values)};
}

std::vector<std::vector<Value>> all_rows(const Result& result) {
  std::vector<std::vector<Value>> rows;
  for (std::vector<Value> row; result.next(row);) rows.push_back(row);
  return rows;
}

std::map<std::string, std::string> table_names(const Snapshot& snapshot) {
  std::map<std::string, std::string> names;
  for (const auto& row :
       all_rows(Sql(snapshot).query("SELECT name, table_name FROM varve_predicates"))) {
    names[std::get<std::string>(row[0])] = '"' + std::get<std::string>(row[1]) + '"';
  }
  return names;
}

}  // namespace varve::explorer
