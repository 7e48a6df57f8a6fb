#include "query/sql/statements/shown_fact.h"

#include <algorithm>
#include <map>

namespace varve::sql {

ShownFact find_shown_fact(sqlite3_stmt* statement, const Catalog& catalog,
                          std::span<const Token> tokens) {
  // SQLite tells the origin of only one side of a union.
  const auto unites = [](const Token& token) { return token.is("union"); };
  if (sqlite3_stmt_isexplain(statement) != 0 || std::ranges::any_of(tokens, unites)) return {};

  std::map<PredicateId, std::map<std::string, std::size_t>> positions;
  for (int i = 0; i < sqlite3_column_count(statement); ++i) {
    const char* table = sqlite3_column_table_name(statement, i);
    const char* column = sqlite3_column_origin_name(statement, i);
    if (table == nullptr || column == nullptr) continue;
    if (const std::optional<PredicateId> id = catalog.find(table))
      positions[*id].emplace(column, i);
  }
  std::vector<ShownFact> whole;
  for (const auto& [id, shown] : positions) {
    const SqlTable table(catalog.reader(), Scope::Current, id, catalog.model());
    ShownFact fact{table.schema().name, {}};
    for (const SqlTable::Field& field : table.fields()) {
      if (shown.contains(field.name)) fact.second.push_back(shown.at(field.name));
    }
    if (fact.second.size() < table.fields().size()) continue;
    fact.second.resize(table.schema().arity());
    whole.push_back(std::move(fact));
  }
  return whole.size() == 1 ? whole[0] : ShownFact();
}

}  // namespace varve::sql
