#include "storage/ingest/formats/sqlite_schema.h"

#include <algorithm>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace varve {
namespace {

/// SQLite's own, though it adds them as a host would.
constexpr std::string_view kFullTextFunctions[] = {"match",     "bm25",    "highlight",
                                                   "matchinfo", "offsets", "snippet"};

struct AddedFunction {
  std::string name;
  int arguments;
  int encoding;
};

/// The columns of the pragma are name, builtin, type, enc, narg and flags.
int list_doubtful_functions(sqlite3* database, std::vector<AddedFunction>& found) {
  sqlite3_stmt* row = nullptr;
  int status = sqlite3_prepare_v2(database, "PRAGMA function_list", -1, &row, nullptr);
  if (status != SQLITE_OK) return status;
  const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> finalizer(row, sqlite3_finalize);
  const auto text = [&](int column) {
    const auto* bytes = reinterpret_cast<const char*>(sqlite3_column_text(row, column));
    return std::string_view(bytes != nullptr ? bytes : "");
  };
  while ((status = sqlite3_step(row)) == SQLITE_ROW) {
    if (sqlite3_column_int(row, 1) != 0 || (sqlite3_column_int(row, 5) & SQLITE_INNOCUOUS) != 0 ||
        std::ranges::count(kFullTextFunctions, text(0)) > 0) {
      continue;
    }
    const int encoding = text(3) == "utf16le"   ? SQLITE_UTF16LE
                         : text(3) == "utf16be" ? SQLITE_UTF16BE
                                                : SQLITE_UTF8;
    found.push_back({std::string(text(0)), sqlite3_column_int(row, 4), encoding});
  }
  return status == SQLITE_DONE ? SQLITE_OK : status;
}

}  // namespace

int confine_schema(sqlite3* database) {
  std::vector<AddedFunction> doubtful;
  if (const int status = list_doubtful_functions(database, doubtful); status != SQLITE_OK) {
    return status;
  }
  for (const auto& [name, arguments, encoding] : doubtful) {
    // With no callbacks, this removes the function from the connection.
    const int status = sqlite3_create_function(database, name.c_str(), arguments, encoding, nullptr,
                                               nullptr, nullptr, nullptr);
    if (status != SQLITE_OK) return status;
  }
  // A virtual table's marks cannot be asked for, so only SQLite's own are kept.
  const char* own_modules[] = {"fts3",      "fts3tokenize", "fts4",       "fts4aux",   "fts5",
                               "fts5vocab", "geopoly",      "rtree",      "rtree_i32", "json_each",
                               "json_tree", "jsonb_each",   "jsonb_tree", nullptr};
  if (const int status = sqlite3_drop_modules(database, own_modules); status != SQLITE_OK) {
    return status;
  }
  // A SQLite that was built without the pragma lists nothing, so nothing can be vouched for.
  const bool listed = sqlite3_compileoption_used("OMIT_INTROSPECTION_PRAGMAS") == 0;
  return sqlite3_db_config(database, SQLITE_DBCONFIG_TRUSTED_SCHEMA, listed ? 1 : 0, nullptr);
}

}  // namespace varve
