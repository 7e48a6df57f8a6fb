#pragma once

#include <absl/functional/function_ref.h>
#include <span>
#include <vector>

#include "query/sql/tables/catalog.h"

namespace varve::sql {

/// A table that describes the database. It is an ordinary table of SQLite's, which is filled when a
/// statement first mentions it.
struct SystemTable {
  using Row = std::vector<Value>;
  using AddRow = absl::FunctionRef<void(const Row&)>;

  const char* name;
  std::vector<Column> (*columns)(const CheckedProgram& program);
  void (*rows)(const Catalog& catalog, AddRow add);
};

std::span<const SystemTable> system_tables(const CheckedProgram& program);
const SystemTable* find_system_table(const CheckedProgram& program, std::string_view name);
void create_system_table(sqlite3* db, const SystemTable& table, const Catalog& catalog);

}  // namespace varve::sql
