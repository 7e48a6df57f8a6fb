#include "query/sql/bridge/sqlite.h"

#include <new>

#include "storage/value/text.h"

namespace varve::sql {

Handle open_sqlite(const char* name) {
  sqlite3* db = nullptr;
  const int code = sqlite3_open_v2(
      name, &db, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
  Handle handle(db);
  check(db, code);
  return handle;
}

Prepared prepare(sqlite3* db, const std::string& statement) {
  sqlite3_stmt* prepared = nullptr;
  check(db, sqlite3_prepare_v2(db, statement.c_str(), -1, &prepared, nullptr));
  return Prepared(prepared);
}

void execute(sqlite3* db, const std::string& script) {
  check(db, sqlite3_exec(db, script.c_str(), nullptr, nullptr, nullptr));
}

bool step(sqlite3_stmt* statement) {
  const int code = sqlite3_step(statement);
  if (code != SQLITE_ROW && code != SQLITE_DONE) throw last_error(sqlite3_db_handle(statement));
  return code == SQLITE_ROW;
}

Error last_error(sqlite3* db) {
  const std::string message = printable_line(sqlite3_errmsg(db));
  switch (sqlite3_errcode(db)) {
    case SQLITE_NOMEM:
    case SQLITE_TOOBIG: return {Error::Kind::Limit, message};
    case SQLITE_INTERNAL: return {Error::Kind::Internal, message};
    case SQLITE_IOERR:
    case SQLITE_FULL:
    case SQLITE_CANTOPEN:
      return {Error::Kind::Database, "the query's temporary file failed: " + message};
    default: return {Error::Kind::Query, message};
  }
}

void check(sqlite3* db, int code) {
  if (code != SQLITE_OK) throw last_error(db);
}

std::string_view text_of(sqlite3_value* value) {
  const auto* text = reinterpret_cast<const char*>(sqlite3_value_text(value));
  if (text == nullptr) return {};
  return {text, static_cast<std::size_t>(sqlite3_value_bytes(value))};
}

OwnedValue copy_of(sqlite3_value* value) {
  OwnedValue copy(sqlite3_value_dup(value));
  if (!copy) throw std::bad_alloc();
  return copy;
}

std::string quote_name(std::string_view name) {
  std::string quoted = "\"";
  for (const char c : name) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

void fail(const std::string& message) { throw Error(Error::Kind::Query, message); }

}  // namespace varve::sql
