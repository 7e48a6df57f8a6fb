#pragma once

#include <functional>
#include <string>

#include "query/sql/bridge/sqlite.h"

/// The functions that Varve adds to SQL: those of the manual, and those that a rewritten query
/// calls.
namespace varve::sql {

/// Hears of a value that makes the running statement's answer doubtful. It may throw.
using Doubt = std::function<void(unsigned demand, sqlite3_value* value)>;

/// `doubt` must outlive the connection.
void register_functions(sqlite3* db, const Doubt& doubt);

/// `varve_operand(x, demands)` gives `x`, after doing to it what these bits ask.
inline constexpr const char* kOperand = "varve_operand";
inline constexpr unsigned kRespell = 1;      ///< Spell an ISO 8601 time as a timestamp column does.
inline constexpr unsigned kDoubtNumber = 2;  ///< It meets a time, so it should be no number,
inline constexpr unsigned kDoubtText = 4;    ///< and no text other than a time.
inline constexpr unsigned kDoubtTime = 8;    ///< It meets a number, so it should be no time,
inline constexpr unsigned kDoubtWords = 16;  ///< and no text other than a number.

/// The warning for a value that failed one of those demands.
std::string describe_doubt(unsigned demand, sqlite3_value* value);
std::string describe_odd_time(std::string_view text);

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
