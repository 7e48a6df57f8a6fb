#pragma once

#include <absl/container/flat_hash_map.h>

#include <optional>
#include <string>

#include "query/sql/bridge/sqlite.h"
#include "storage/value/schema.h"
#include "varve/value.h"

/// Between the language's values and SQLite's.
namespace varve::sql {

/// What follows a column's name in CREATE TABLE. It sets the affinity and the collation.
const char* declared_type(const Type* type);

bool reads_as_text(const Type* type);

/// The text that SQL sees, for a type that reads as text. It may lie in `word` or in `buffer`.
std::string_view sql_text(const Type* type, const Word& word, std::string& buffer);

/// An integer if the seconds are whole, and else a float.
void set_seconds(sqlite3_context* context, Word micros);

/// Hands values to SQLite, and takes them back from the columns of a result.
class Converter {
 public:
  void set_result(sqlite3_context* context, const Type* type, Word word);

  /// `type` is that of the table's column that the result's column shows, if any. A value that is
  /// not how SQL shows one of that type (a UNION can bring any) stays as SQLite has it.
  void read(sqlite3_value* value, const Type* type, Value& out) const;

 private:
  std::optional<Duration> duration_of(double seconds) const;

  std::string buffer_;
  Word last_time_ = kNull;
  std::string time_text_;
  /// Durations too long for their seconds to be exact as a float, so that they come back whole.
  absl::flat_hash_map<double, Word> long_durations_;
};

/// Durations shorter than this are told apart as floats.
inline constexpr double kExactSeconds = 1 << 30;

/// The inverse of sql_text for a collection, tuple or term. Host values within it stay text.
std::optional<Value> parse_compound(const Type* type, std::string_view text);

/// For null, a bool, an int, or any value that SQL shows as text.
void set_result(sqlite3_context* context, const Value& value);
void bind(sqlite3_stmt* statement, int index, const Value& value);

}  // namespace varve::sql
