#include <fmt/format.h>

#include <algorithm>

#include "explorer/routes.h"
#include "explorer/values.h"
#include "varve/changes.h"
#include "varve/sql.h"

namespace varve::explorer {
namespace {

/// Some rows of varve_rejects or varve_changes, the newest first.
struct RecordPage {
  std::vector<std::vector<Value>> rows;
  bool more = false;
  std::optional<std::int64_t> oldest;  ///< Of all the rows that are kept.
};

/// Those tables are read only forward, and their numbers may have gaps. So this goes back from the
/// `latest` number in ever longer stretches, until the page is full.
RecordPage read_newest(const Call& call, std::string_view table, std::string_view columns,
                       std::uint64_t latest) {
  constexpr std::int64_t kLongestStretch = 1 << 16;
  const std::size_t limit = call.parameters.number("limit", 1, 1000).value_or(50);
  const std::optional<std::string> predicate = call.parameters.find("predicate");
  auto last = static_cast<std::int64_t>(
      std::min(latest, call.parameters.number("before", 1).value_or(latest + 1) - 1));

  Sql sql(call.snapshot);
  RecordPage page;
  for (const auto& row : all_rows(sql.query(fmt::format("SELECT number FROM {} LIMIT 1", table))))
    page.oldest = std::get<std::int64_t>(row[0]);
  const std::string query = fmt::format(
      "SELECT {} FROM {} WHERE number >= ? AND number <= ? AND predicate = coalesce(?, predicate) "
      "ORDER BY number DESC LIMIT {}",
      columns, table, limit + 1);
  for (auto stretch = static_cast<std::int64_t>(limit) + 1;
       page.oldest && last >= *page.oldest && page.rows.size() <= limit;
       last -= std::exchange(stretch, std::min(2 * stretch, kLongestStretch))) {
    const std::int64_t first = std::max(*page.oldest, last - stretch + 1);
    std::ranges::move(
        all_rows(sql.query(query, {first, last, predicate ? Value(*predicate) : Value()})),
        std::back_inserter(page.rows));
  }
  page.more = page.rows.size() > limit;
  if (page.more) page.rows.resize(limit);
  return page;
}

Json page_json(const RecordPage& page, const Json& rows) {
  return {
      {"rows", rows}, {"more", page.more}, {"oldest", page.oldest ? Json(*page.oldest) : Json()}};
}

}  // namespace

Json rejects_route(const Call& call) {
  const RecordPage page =
      read_newest(call, "varve_rejects", "number, received, predicate, file, line, reason, row",
                  call.snapshot.status().rejects);
  Json rows = Json::array();
  for (const std::vector<Value>& row : page.rows) {
    rows.push_back({{"number", std::get<std::int64_t>(row[0])},
                    {"received", time_json(row[1])},
                    {"predicate", cell_json(row[2])},
                    {"file", cell_json(row[3])},
                    {"line", cell_json(row[4])},
                    {"reason", cell_json(row[5])},
                    {"row", cell_json(row[6])}});
  }
  return page_json(page, rows);
}

Json latest_changes_route(const Call& call) {
  const RecordPage page =
      read_newest(call, "varve_changes", "number", call.snapshot.status().last_change);
  Json rows = Json::array();
  for (const std::vector<Value>& row : page.rows) {
    // SQL has the fact only as JSON, from which it cannot be written as in a program.
    FactChange change =
        ChangeCursor(call.snapshot, std::get<std::int64_t>(row[0]) - 1).next().value();
    const std::string table = change.fact.predicate;
    if (const std::size_t dot = table.find('.'); dot != std::string::npos)
      change.fact.predicate = table.substr(dot + 1);
    rows.push_back({{"number", change.number},
                    {"table", table},
                    {"holds", change.holds},
                    {"fact", change.is_erased ? Json() : Json(to_string(change.fact))}});
  }
  return page_json(page, rows);
}

}  // namespace varve::explorer
