#pragma once

#include <sqlite3.h>

#include <memory>
#include <string>
#include <string_view>

#include "varve/error.h"

/// Ownership of SQLite's handles, and its failures as exceptions.
namespace varve::sql {

struct Release {
  void operator()(sqlite3* db) const { sqlite3_close_v2(db); }
  void operator()(sqlite3_stmt* statement) const { sqlite3_finalize(statement); }
  void operator()(sqlite3_value* value) const { sqlite3_value_free(value); }
};
using Handle = std::unique_ptr<sqlite3, Release>;
using Prepared = std::unique_ptr<sqlite3_stmt, Release>;
using OwnedValue = std::unique_ptr<sqlite3_value, Release>;

/// `:memory:`, or "" for a file with no name.
Handle open_sqlite(const char* name);
Prepared prepare(sqlite3* db, const std::string& statement);
void execute(sqlite3* db, const std::string& script);
/// Whether there is a row.
bool step(sqlite3_stmt* statement);

/// The connection's last error.
Error last_error(sqlite3* db);
void check(sqlite3* db, int code);

/// Converts the value to text in place, if it is not.
std::string_view text_of(sqlite3_value* value);
OwnedValue copy_of(sqlite3_value* value);

std::string quote_name(std::string_view name);

[[noreturn]] void fail(const std::string& message);

}  // namespace varve::sql
