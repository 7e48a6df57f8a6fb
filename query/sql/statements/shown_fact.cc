#include "query/sql/statements/shown_fact.h"

#include <algorithm>
#include <map>

#include "query/sql/tables/system_tables.h"

namespace varve::sql {
namespace {

/// The place in a result of each slot of one table.
using SlotPositions = std::map<std::size_t, std::size_t>;

/// Nothing unless all the predicate's own columns are there.
std::optional<ShownFact> whole_fact(const SqlTable& table, const SlotPositions& positions) {
  const Schema& schema = table.reader().program().predicates[table.predicate()].schema;
  ShownFact fact{.predicate = schema.name};
  for (std::size_t column = 0; column < schema.columns.size(); ++column) {
    const auto found = positions.find(schema.slot(column));
    if (found == positions.end()) return std::nullopt;
    if (column < schema.arity()) fact.columns.push_back(found->second);
  }
  for (const auto& [slot, position] : positions) {
    if (table.is_model_slot(slot)) fact.model_column = position;
  }
  return fact;
}

}  // namespace

ShownFact find_shown_fact(sqlite3_stmt* statement, const Catalog& catalog,
                          std::span<const Token> tokens) {
  // SQLite tells the origin of only one side of a union.
  const auto unites = [](const Token& token) { return token.is("union"); };
  if (sqlite3_stmt_isexplain(statement) != 0 || std::ranges::any_of(tokens, unites)) return {};

  std::map<const SqlTable*, SlotPositions> positions;
  std::optional<std::size_t> listed_model;
  for (int i = 0; i < sqlite3_column_count(statement); ++i) {
    const char* schema = sqlite3_column_database_name(statement, i);
    const char* name = sqlite3_column_table_name(statement, i);
    const char* column = sqlite3_column_origin_name(statement, i);
    if (schema == nullptr || name == nullptr || column == nullptr) continue;
    if (const SqlTable* table = catalog.declared(schema, name)) {
      for (const SqlTable::Field& field : table->fields()) {
        if (field.name == column) positions[table].emplace(field.slot, i);
      }
    } else if (const SystemTable* system = find_system_table(catalog.reader().program(), name)) {
      if (system->model_rows != nullptr && column == std::string_view("model")) listed_model = i;
    }
  }
  std::vector<ShownFact> whole;
  for (const auto& [table, shown] : positions) {
    if (std::optional<ShownFact> fact = whole_fact(*table, shown))
      whole.push_back(*std::move(fact));
  }
  return whole.size() == 1 ? whole[0] : ShownFact{.model_column = listed_model};
}

}  // namespace varve::sql
