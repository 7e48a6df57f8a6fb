#include <absl/time/civil_time.h>

#include "engine/builtins/numbers.h"
#include "query/format/cell.h"
#include "query/sql/bridge/instant.h"
#include "query/sql/functions/call.h"
#include "storage/value/calendar.h"
#include "storage/value/iso_time.h"
#include "storage/value/parse.h"
#include "storage/value/text.h"
#include "storage/value/zone.h"

namespace varve::sql {
namespace {

std::unique_ptr<absl::TimeZone> load_zone(std::string_view name) {
  const std::optional<absl::TimeZone> zone = find_zone(name);
  if (!zone)
    fail("unknown time zone " + excerpt(name) + "; write one such as 'Europe/Berlin' or '+02:00'");
  return std::make_unique<absl::TimeZone>(*zone);
}

void local_time(const Call& call) {
  const Word time = call.time(0);
  call.with_compiled(1, load_zone, [&](const absl::TimeZone& zone) {
    call.give_time(time + zone.At(absl::FromUnixMicros(time)).offset * kMicrosPerSecond);
  });
}

void try_datetime(const Call& call) {
  if (call.type(0) != SQLITE_TEXT) return;
  if (const std::optional<Word> time = parse_iso_timestamp(text_of(call[0]))) call.give_time(*time);
}

absl::CivilSecond start_of(const std::string& unit, absl::CivilSecond time) {
  if (unit == "second") return time;
  if (unit == "minute") return absl::CivilMinute(time);
  if (unit == "hour") return absl::CivilHour(time);
  if (unit == "day") return absl::CivilDay(time);
  if (unit == "week") return absl::PrevWeekday(absl::CivilDay(time) + 1, absl::Weekday::monday);
  if (unit == "month") return absl::CivilMonth(time);
  if (unit == "quarter") return absl::CivilMonth(time) - (time.month() - 1) % 3;
  if (unit == "year") return absl::CivilYear(time);
  fail(excerpt(unit) +
       " is no unit of date_trunc; they are second, minute, hour, day, week, month, "
       "quarter and year, as in date_trunc('day', at)");
}

void truncate_in(const Call& call, const absl::TimeZone& zone) {
  const std::string unit = fold_case(text_of(call[0]));
  start_of(unit, {});  // A wrong unit is the likelier fault, as when the arguments are swapped.
  const absl::Time time = absl::FromUnixMicros(call.time(1));
  const bool is_short = unit == "second" || unit == "minute" || unit == "hour";
  call.give_time(
      absl::ToUnixMicros(start_of_period(zone, start_of(unit, zone.At(time).cs), time, is_short)));
}

/// A number of seconds, or a duration as a rule writes it.
Word width_in_micros(const Call& call) {
  if (sqlite3_value_numeric_type(call[1]) != SQLITE_TEXT) return call.micros(1);
  const std::optional<Word> width = parse_duration(text_of(call[1]));
  if (!width)
    fail(excerpt(text_of(call[1])) + " is no width; write seconds, or '90s', '5m', '2h' or '1d'");
  return *width;
}

void bucket(const Call& call) {
  if (sqlite3_value_numeric_type(call[0]) == SQLITE_TEXT) {
    return call.give_time(round_down(call.time(0), width_in_micros(call)));
  }
  if (sqlite3_value_numeric_type(call[1]) == SQLITE_TEXT) {
    return call.give_seconds(round_down(call.micros(0), width_in_micros(call)));
  }
  if (call.type(0) == SQLITE_INTEGER && call.type(1) == SQLITE_INTEGER) {
    return sqlite3_result_int64(
        call.context(), round_down(sqlite3_value_int64(call[0]), sqlite3_value_int64(call[1])));
  }
  sqlite3_result_double(call.context(), float_bucket(call.number(0), call.number(1)));
}

}  // namespace

void add_time_functions(sqlite3* db) {
  add_scalar(db, "bucket", 2, bucket);
  add_scalar(db, "local_time", 2, local_time);
  add_scalar(db, "try_datetime", 1, try_datetime);
  add_scalar(db, "seconds_between", 2,
             [](const Call& call) { call.give_seconds(call.time(1) - call.time(0)); });
  add_scalar(db, "date_trunc", 2, [](const Call& call) { truncate_in(call, absl::UTCTimeZone()); });
  add_scalar(db, "date_trunc", 3, [](const Call& call) {
    call.with_compiled(2, load_zone, [&](const absl::TimeZone& zone) { truncate_in(call, zone); });
  });
}

}  // namespace varve::sql
