#include <fmt/format.h>

#include "arguments/values.h"
#include "explorer/routes.h"
#include "explorer/values.h"
#include "varve/sql.h"

namespace varve::explorer {

Json entities_route(const Call& call) {
  const std::size_t key_size = call.snapshot.program().partition().size();
  if (key_size == 0) shell::fail_usage("the program has no `partition by`, and so no entities");
  const std::optional<std::string> kind = call.parameters.find("kind");
  if (kind) shell::parse_choice(*kind, {"doubtful", "impossible", "unfinished"});
  const auto limit =
      static_cast<std::int64_t>(call.parameters.number("limit", 1, 1000).value_or(50));
  const auto offset = static_cast<std::int64_t>(call.parameters.number("offset", 0).value_or(0));

  // A key column may have any name but those of the table's own, so the kind gets none.
  constexpr std::string_view kKind =
      "CASE WHEN NOT complete THEN 'unfinished' WHEN models = 0 THEN 'impossible' "
      "WHEN log10_models > 0 THEN 'doubtful' END";
  std::vector<std::vector<Value>> found = all_rows(
      Sql(call.snapshot)
          .query(fmt::format("SELECT *, {0} FROM varve_entities WHERE {0} = coalesce(?, {0}) "
                             "ORDER BY complete AND models IS NOT 0, log10_models DESC, _rowid_ "
                             "LIMIT ? OFFSET ?",
                             kKind),
                 {kind ? Value(*kind) : Value(), limit + 1, offset}));
  const bool more = std::ssize(found) > limit;
  if (more) found.pop_back();

  Json rows = Json::array();
  for (const std::vector<Value>& row : found) {
    const std::span<const Value> key = std::span(row).first(key_size);
    Json cells = Json::array();
    for (const Value& value : key) cells.push_back(cell_json(value));
    const auto* exact = std::get_if<std::int64_t>(&row[key_size]);
    const auto* log10 = std::get_if<double>(&row[key_size + 3]);
    rows.push_back({{"key", key_text(key)},
                    {"cells", cells},
                    {"models", count_json(exact != nullptr ? *exact : UINT64_MAX,
                                          log10 != nullptr ? *log10 : 0)},
                    {"no_model", cell_json(row[key_size + 2])},
                    {"kind", cell_json(row.back())}});
  }
  return {{"rows", rows}, {"more", more}};
}

}  // namespace varve::explorer
