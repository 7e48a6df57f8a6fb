#pragma once

#include <span>
#include <vector>

#include "query/sql/tables/catalog.h"

namespace varve::sql {

/// A table that describes the database. It is small, so it is an ordinary table in memory.
struct SystemTable {
  using Row = std::vector<Value>;

  const char* name;
  std::vector<Column> (*columns)(const Type* time);
  std::vector<Row> (*rows)(const Catalog& catalog);
};

std::span<const SystemTable> system_tables();
const SystemTable* find_system_table(std::string_view name);
void create_system_table(sqlite3* db, const SystemTable& table, const Catalog& catalog);

}  // namespace varve::sql
