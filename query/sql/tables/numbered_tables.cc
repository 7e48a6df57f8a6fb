#include "query/sql/tables/numbered_tables.h"

#include <fmt/format.h>

#include <cmath>

#include "query/sql/tables/system_tables.h"

namespace varve::sql {
namespace {

struct NumberedTable : sqlite3_vtab {
  Context& context;
  const SystemTable& table;
};

struct NumberedCursor : sqlite3_vtab_cursor {
  Execution& execution;
  NumberedTable& table;
  SystemTable::NextRow next;
  std::int64_t last = INT64_MAX;
  std::optional<SystemTable::Row> row;

  std::int64_t number() const { return std::get<std::int64_t>(row.value()[0]); }
  void advance() {
    row = next();
    if (row && number() > last) row.reset();
  }
};

NumberedCursor& numbered_cursor(sqlite3_vtab_cursor* base) {
  return *static_cast<NumberedCursor*>(base);
}

int connect_numbered(sqlite3* db, void* data, int, const char* const* arguments,
                     sqlite3_vtab** result, char**) noexcept {
  try {
    auto& context = *static_cast<Context*>(data);
    const CheckedProgram& program = context.catalog.reader().program();
    const SystemTable* table = find_system_table(program, arguments[2]);
    if (table == nullptr || table->rows_from == nullptr) return SQLITE_MISUSE;
    const int code = sqlite3_declare_vtab(
        db, fmt::format("CREATE TABLE x({})", declare_columns(table->columns(program))).c_str());
    if (code == SQLITE_OK) *result = new NumberedTable{{}, context, *table};
    return code;
  } catch (const std::exception&) {
    return SQLITE_NOMEM;
  }
}

/// Were it the same function, the module would be a table too.
int create_numbered(sqlite3* db, void* data, int count, const char* const* arguments,
                    sqlite3_vtab** result, char** error) noexcept {
  return count == 3 ? connect_numbered(db, data, count, arguments, result, error) : SQLITE_MISUSE;
}

/// Bits 2i and 2i + 1 of the plan's number say that argument i is a lower bound, and an upper one.
int plan_numbered(sqlite3_vtab*, sqlite3_index_info* info) noexcept {
  info->estimatedCost = 1e6;
  for (int i = 0, count = 0; i < info->nConstraint && count < 8; ++i) {
    const auto& [column, op, usable, offset] = info->aConstraint[i];
    const int bounds = op == SQLITE_INDEX_CONSTRAINT_EQ                                       ? 3
                       : op == SQLITE_INDEX_CONSTRAINT_GT || op == SQLITE_INDEX_CONSTRAINT_GE ? 1
                       : op == SQLITE_INDEX_CONSTRAINT_LT || op == SQLITE_INDEX_CONSTRAINT_LE ? 2
                                                                                              : 0;
    if (usable == 0 || column != 0 || bounds == 0) continue;
    info->idxNum |= bounds << 2 * count;
    info->aConstraintUsage[i].argvIndex = ++count;
    info->estimatedCost /= bounds == 3 ? 1e5 : 10;
  }
  info->orderByConsumed =
      info->nOrderBy == 1 && info->aOrderBy[0].iColumn == 0 && info->aOrderBy[0].desc == 0 ? 1 : 0;
  return SQLITE_OK;
}

int drop_numbered(sqlite3_vtab* table) noexcept {
  delete static_cast<NumberedTable*>(table);
  return SQLITE_OK;
}

int open_numbered(sqlite3_vtab* base, sqlite3_vtab_cursor** cursor) noexcept {
  auto& table = *static_cast<NumberedTable*>(base);
  if (table.context.execution == nullptr) return SQLITE_INTERNAL;
  *cursor = new (std::nothrow) NumberedCursor{{}, *table.context.execution, table};
  return *cursor != nullptr ? SQLITE_OK : SQLITE_NOMEM;
}

int close_numbered(sqlite3_vtab_cursor* cursor) noexcept {
  delete &numbered_cursor(cursor);
  return SQLITE_OK;
}

/// SQLite tests each row again, so the bounds may be too wide.
int filter_numbered(sqlite3_vtab_cursor* base, int plan, const char*, int count,
                    sqlite3_value** arguments) noexcept {
  NumberedCursor& cursor = numbered_cursor(base);
  std::optional<std::uint64_t> first;
  cursor.last = INT64_MAX;
  for (int i = 0; i < count; ++i, plan >>= 2) {
    if (sqlite3_value_type(arguments[i]) != SQLITE_INTEGER) continue;
    const std::int64_t bound = sqlite3_value_int64(arguments[i]);
    if ((plan & 1) != 0)
      first = std::max<std::uint64_t>(first.value_or(1), std::max<std::int64_t>(bound, 1));
    if ((plan & 2) != 0) cursor.last = std::min(cursor.last, bound);
  }
  return cursor.execution.guard([&] {
    cursor.next = cursor.table.table.rows_from(cursor.table.context.catalog.reader(), first);
    cursor.advance();
  });
}

int next_numbered(sqlite3_vtab_cursor* base) noexcept {
  NumberedCursor& cursor = numbered_cursor(base);
  return cursor.execution.guard([&] { cursor.advance(); });
}

int numbered_ends(sqlite3_vtab_cursor* cursor) noexcept {
  return numbered_cursor(cursor).row ? 0 : 1;
}

int numbered_column(sqlite3_vtab_cursor* base, sqlite3_context* result, int column) noexcept {
  NumberedCursor& cursor = numbered_cursor(base);
  return cursor.execution.guard([&] { set_result(result, cursor.row.value().at(column)); });
}

int numbered_rowid(sqlite3_vtab_cursor* base, sqlite3_int64* rowid) noexcept {
  NumberedCursor& cursor = numbered_cursor(base);
  return cursor.execution.guard([&] { *rowid = cursor.number(); });
}

constexpr sqlite3_module kNumberedModule = {.iVersion = 1,
                                            .xCreate = create_numbered,
                                            .xConnect = connect_numbered,
                                            .xBestIndex = plan_numbered,
                                            .xDisconnect = drop_numbered,
                                            .xDestroy = drop_numbered,
                                            .xOpen = open_numbered,
                                            .xClose = close_numbered,
                                            .xFilter = filter_numbered,
                                            .xNext = next_numbered,
                                            .xEof = numbered_ends,
                                            .xColumn = numbered_column,
                                            .xRowid = numbered_rowid};

}  // namespace

void register_numbered_module(sqlite3* db, Context& context) {
  check(db, sqlite3_create_module(db, kNumberedModuleName, &kNumberedModule, &context));
}

}  // namespace varve::sql
