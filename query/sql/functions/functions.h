#pragma once

#include "query/sql/bridge/sqlite.h"
#include "storage/value/word.h"

/// The functions that Varve adds to SQL: those of the manual, and those that a rewritten query
/// calls.
namespace varve::sql {

/// `now` holds the time of the statement that is running, and must outlive the connection.
void register_functions(sqlite3* db, const Word& now);

/// `varve_operand(x, demands)` gives `x` if it meets what these bits ask, and else fails.
inline constexpr const char* kOperand = "varve_operand";
inline constexpr unsigned kRespell = 1;  ///< Spell an ISO 8601 time as a timestamp column does.
inline constexpr unsigned kRefuseNumber = 2;  ///< It meets a time, so it must be no number,
inline constexpr unsigned kRefuseText = 4;    ///< and no text other than a time.
inline constexpr unsigned kRefuseTime = 8;    ///< It meets a number, so it must be no time,
inline constexpr unsigned kRefuseWords = 16;  ///< and no text other than a number.

/// `+` and `-` on times.
inline constexpr const char* kAdd = "varve_add";
inline constexpr const char* kSubtract = "varve_subtract";
inline constexpr const char* kTimeArithmetic =
    "a time takes seconds, as in at + 3600, or another time, as in done - at, and calendar steps "
    "are written datetime(at, '+1 month')";

/// A time as microseconds since 1970.
inline constexpr const char* kMicros = "varve_micros";
/// The float nearest to a text.
inline constexpr const char* kExactFloat = "varve_float";
/// Before `avg`, `median` or a percentile, it names the form that takes and gives times.
inline constexpr const char* kOfTimes = "varve_time_";

}  // namespace varve::sql
