#include "query/sql/tables/execution.h"
#include "query/sql/tables/summary_rows.h"
#include "storage/base/assert.h"

namespace varve::sql {
namespace {

struct VirtualTable : sqlite3_vtab {
  Context& context;
  const SqlTable& source;
};

struct Cursor : sqlite3_vtab_cursor {
  Execution& execution;
  const SqlTable& source;
  const ReadPlan* plan = nullptr;
  std::string summary;
  std::optional<Lookup> lookup;
  Stream rows;
  const Word* row = nullptr;
};

int connect_table(sqlite3* db, void* data, int count, const char* const* arguments,
                  sqlite3_vtab** table, char**) noexcept {
  try {
    auto& context = *static_cast<Context*>(data);
    const SqlTable& source = context.catalog.table(std::stoul(arguments[count - 1]));
    const int code = sqlite3_declare_vtab(db, source.declaration().c_str());
    if (code == SQLITE_OK) *table = new VirtualTable{{}, context, source};
    return code;
  } catch (const std::exception&) {
    return SQLITE_NOMEM;
  }
}

/// Were it the same function, the module would be a table too.
int create_table(sqlite3* db, void* data, int count, const char* const* arguments,
                 sqlite3_vtab** table, char** error) noexcept {
  return count == 4 ? connect_table(db, data, count, arguments, table, error) : SQLITE_MISUSE;
}

int disconnect_table(sqlite3_vtab* table) noexcept {
  delete static_cast<VirtualTable*>(table);
  return SQLITE_OK;
}

int best_index(sqlite3_vtab* base, sqlite3_index_info* info) noexcept {
  const auto& table = *static_cast<VirtualTable*>(base);
  // The connection's own statements read no predicate. An assertion could not throw from here.
  if (table.context.execution == nullptr) return SQLITE_INTERNAL;
  Execution& execution = *table.context.execution;
  return execution.guard([&] {
    table.source.check_readable();
    info->idxNum = static_cast<int>(execution.fetchers.size());
    info->idxStr = const_cast<char*>(kPlanMark.data());
    ReadPlan plan = choose_plan(table.source, *info, execution.whole_rows, execution.summaries,
                                execution.resources.memory_left);
    plan.slots |= execution.slots_taken;
    execution.fetchers.emplace_back(std::move(plan), execution.resources);
  });
}

int open_cursor(sqlite3_vtab* base, sqlite3_vtab_cursor** cursor) noexcept {
  const auto& table = *static_cast<VirtualTable*>(base);
  if (table.context.execution == nullptr) return SQLITE_INTERNAL;
  Execution& execution = *table.context.execution;
  *cursor = new (std::nothrow) Cursor{{}, execution, table.source};
  return *cursor != nullptr ? SQLITE_OK : SQLITE_NOMEM;
}

int close_cursor(sqlite3_vtab_cursor* cursor) noexcept {
  delete static_cast<Cursor*>(cursor);
  return SQLITE_OK;
}

int start_reading(sqlite3_vtab_cursor* base, int plan, const char*, int count,
                  sqlite3_value** arguments) noexcept {
  auto& cursor = *static_cast<Cursor*>(base);
  return cursor.execution.guard([&] {
    VARVE_ASSERT(plan >= 0 && plan < std::ssize(cursor.execution.fetchers));
    Fetcher& fetcher = cursor.execution.fetchers[plan];
    VARVE_ASSERT(fetcher.plan().source == &cursor.source);
    cursor.row = nullptr;
    cursor.rows.reset();
    cursor.plan = &fetcher.plan();
    const std::span values(arguments, count - (cursor.plan->summary != nullptr ? 1 : 0));
    const std::size_t terms = fetcher.plan().terms.size();
    const Lookup& lookup = cursor.lookup.emplace(fetcher.plan(), values.first(terms));
    if (cursor.source.lacks_entities()) {
      cursor.execution.unfinished.try_emplace(&cursor.source, cursor.source)
          .first->second.refuse_matches(fetcher.plan(), lookup, values.subspan(terms));
    }
    cursor.rows = fetcher.open(lookup);
    cursor.execution.last_row = cursor.row = cursor.rows->next();
  });
}

int next_row(sqlite3_vtab_cursor* base) noexcept {
  auto& cursor = *static_cast<Cursor*>(base);
  return cursor.execution.guard([&] {
    if (cursor.row != nullptr) cursor.execution.last_row = cursor.row = cursor.rows->next();
  });
}

int at_end(sqlite3_vtab_cursor* cursor) noexcept {
  return static_cast<Cursor*>(cursor)->row == nullptr ? 1 : 0;
}

void read_summary(Cursor& cursor, sqlite3_context* result) {
  const SummaryPlan* summary = cursor.plan->summary;
  if (summary == nullptr || summary->top) return;
  encode_summary(*summary, cursor.source.schema(), cursor.row, cursor.summary);
  sqlite3_result_blob64(result, cursor.summary.data(), cursor.summary.size(), SQLITE_TRANSIENT);
}

int read_column(sqlite3_vtab_cursor* base, sqlite3_context* result, int column) noexcept {
  auto& cursor = *static_cast<Cursor*>(base);
  if (cursor.row == nullptr) return SQLITE_OK;
  return cursor.execution.guard([&] {
    const std::vector<SqlTable::Field>& fields = cursor.source.fields();
    VARVE_ASSERT(column >= 0 && column <= std::ssize(fields) + 1);
    if (column == std::ssize(fields)) return read_summary(cursor, result);
    const bool is_key = column > std::ssize(fields);
    const SlotMask needed = is_key ? kAllSlots : slot_bit(fields[column].slot);
    VARVE_ASSERT((cursor.plan->slots & needed) == needed);
    if (is_key) {
      const std::string key = encode_row(cursor.source.schema(), cursor.row);
      sqlite3_result_blob64(result, key.data(), key.size(), SQLITE_TRANSIENT);
    } else {
      const SqlTable::Field& field = fields[column];
      cursor.execution.converter.set_result(result, field.type, cursor.row[field.slot]);
    }
  });
}

constexpr sqlite3_module kModule = {.iVersion = 1,
                                    .xCreate = create_table,
                                    .xConnect = connect_table,
                                    .xBestIndex = best_index,
                                    .xDisconnect = disconnect_table,
                                    .xDestroy = disconnect_table,
                                    .xOpen = open_cursor,
                                    .xClose = close_cursor,
                                    .xFilter = start_reading,
                                    .xNext = next_row,
                                    .xEof = at_end,
                                    .xColumn = read_column};

}  // namespace

void register_module(sqlite3* db, Context& context) {
  check(db, sqlite3_create_module(db, kModuleName, &kModule, &context));
}

}  // namespace varve::sql
