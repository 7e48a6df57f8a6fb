#include "query/sql/functions/dates.h"

#include <chrono>

#include "query/sql/functions/call.h"
#include "varve/value.h"

namespace varve::sql {
namespace {

/// Of the time at `first` and the modifiers after it. With no argument there, it is now.
DateTime time_of_call(const Call& call, std::size_t first, Word now) {
  if (call.size() <= first) return {.micros = now};
  const bool is_number = call.type(first) == SQLITE_INTEGER || call.type(first) == SQLITE_FLOAT;
  DateTime time = is_number ? time_of_number(sqlite3_value_double(call[first]))
                            : require_time_value(text_of(call[first]), now);
  for (std::size_t i = first + 1; i < call.size(); ++i) {
    apply(parse_modifier(text_of(call[i])), time);
  }
  return time;
}

void give_date(const Call& call, const DateTime& time) { call.give_text(format_date("%F", time)); }

void give_clock(const Call& call, const DateTime& time) {
  call.give_text(format_date(time.subsecond ? "%R:%f" : "%T", time));
}

/// A fraction is spelled as in a timestamp column, since times are compared by their bytes.
void give_datetime(const Call& call, const DateTime& time) {
  if (time.subsecond) return call.give_time(time.instant());
  call.give_text(format_date("%F %T", time));
}

void give_julian_day(const Call& call, const DateTime& time) {
  sqlite3_result_double(call.context(), julian_day(time.instant()));
}

void give_unix_epoch(const Call& call, const DateTime& time) {
  const Duration since(time.instant());
  if (time.subsecond) {
    return sqlite3_result_double(call.context(), std::chrono::duration<double>(since).count());
  }
  sqlite3_result_int64(call.context(), std::chrono::floor<std::chrono::seconds>(since).count());
}

}  // namespace

void add_date_functions(sqlite3* db, const Word& now) {
  const auto add = [&](const char* name, int arity, void (*give)(const Call&, const DateTime&)) {
    add_scalar(db, name, arity,
               [give, &now](const Call& call) { give(call, time_of_call(call, 0, now)); });
  };
  add("date", -1, give_date);
  add("time", -1, give_clock);
  add("datetime", -1, give_datetime);
  add("julianday", -1, give_julian_day);
  add("unixepoch", -1, give_unix_epoch);
  add("current_date", 0, give_date);
  add("current_time", 0, give_clock);
  add("current_timestamp", 0, give_datetime);
  add_scalar(db, "strftime", -1, [&now](const Call& call) {
    if (call.size() == 0) fail("strftime needs a format, as in strftime('%Y-%m', at)");
    call.give_text(format_date(text_of(call[0]), time_of_call(call, 1, now)));
  });
}

}  // namespace varve::sql
