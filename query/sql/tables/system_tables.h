#pragma once

#include <absl/functional/function_ref.h>
#include <functional>
#include <vector>

#include "query/sql/tables/catalog.h"

namespace varve::sql {

/// A table that describes the database. It is an ordinary table of SQLite's, which is filled when a
/// statement first mentions it, unless it lists models (model_listing.h) or has numbered rows
/// (numbered_tables.h).
struct SystemTable {
  using Row = std::vector<Value>;
  using AddRow = absl::FunctionRef<void(const Row&)>;

  using NextRow = std::function<std::optional<Row>()>;

  const char* name;
  std::vector<Column> (*columns)(const CheckedProgram& program);
  /// It has one of these. The second gives the rows of one model of an entity, after their key.
  void (*rows)(const Catalog& catalog, AddRow add) = nullptr;
  void (*model_rows)(const Reader& entity, std::size_t model, bool is_current,
                     AddRow add) = nullptr;
  bool is_of_revisions = false;  ///< So no model has a row unless some input is revised.
  /// Or else this, which begins with the row of that number, or with the first.
  NextRow (*rows_from)(const Reader& reader, std::optional<std::uint64_t> number) = nullptr;
};

std::vector<std::reference_wrapper<const SystemTable>> system_tables(const CheckedProgram& program);
const SystemTable* find_system_table(const CheckedProgram& program, std::string_view name);
/// `"a" INTEGER, "b" TEXT`.
std::string declare_columns(const std::vector<Column>& columns);
/// Visits the reader of each entity that has models to list, with the number of the one that the
/// plain tables show.
void for_each_listed(const Catalog& catalog,
                     absl::FunctionRef<void(const Reader&, std::size_t)> visit);
/// Makes a table, or empties it, and lets `fill` add rows that have a value for each column.
void fill_table(sqlite3* db, std::string_view name, const std::vector<Column>& columns,
                absl::FunctionRef<void(SystemTable::AddRow)> fill);
void create_system_table(sqlite3* db, const SystemTable& table, const Catalog& catalog);

}  // namespace varve::sql
