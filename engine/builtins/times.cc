#include <absl/time/civil_time.h>

#include <cmath>

#include "engine/builtins/numbers.h"
#include "storage/value/calendar.h"
#include "storage/value/limits.h"

namespace varve {
namespace {

Word checked_timestamp(__int128_t micros) {
  if (micros < kMinTimestamp || micros > kMaxTimestamp) {
    throw_evaluation("time overflow: the result is outside the years 0001 to 9999");
  }
  return static_cast<Word>(micros);
}

void add_shifts(FunctionTable& table) {
  const Function later = word_function(
      Errors::Overflow,
      [](const Word* a, Pool&) { return checked_timestamp(__int128_t{a[0]} + a[1]); },
      Intrinsic::AddTime);
  const auto earlier = [](const Word* a, Pool&) {
    return checked_timestamp(__int128_t{a[0]} - a[1]);
  };
  const auto between = [](const Word* a, Pool&) { return a[0] - a[1]; };
  const auto bucket = [](const Word* a, Pool&) {
    return checked_timestamp(round_down(a[0], a[1]));
  };
  table.add("+", {"time", "duration"}, "time", later);
  table.add("+", {"duration", "time"}, "time", later);
  table.add("-", {"time", "duration"}, "time",
            word_function(Errors::Overflow, earlier, Intrinsic::SubtractTime));
  table.add("-", {"time", "time"}, "duration",
            word_function(Errors::None, between, Intrinsic::Subtract));
  table.add("bucket", {"time", "duration"}, "time", bucket_resolver(bucket));
  table.add("to_time", {"int"}, "time", word_function(Errors::Overflow, [](const Word* a, Pool&) {
              return checked_timestamp(a[0]);
            }));
}

/// The duration is operand `which` and the factor the other one.
Function scale_by_float(int which) {
  return word_function(Errors::Overflow, [which](const Word* a, Pool&) {
    return checked_to_int(std::round(static_cast<double>(a[which]) * as_float(a[1 - which])));
  });
}

void add_durations(FunctionTable& table) {
  const Function multiply = word_function(
      Errors::Overflow, [](const Word* a, Pool&) { return checked_multiply(a[0], a[1]); },
      Intrinsic::Multiply);
  const auto divide = [](const Word* a, Pool&) {
    if (a[1] == from_float(0)) throw_evaluation("division by zero");
    return checked_to_int(std::round(static_cast<double>(a[0]) / as_float(a[1])));
  };
  add_integer_arithmetic(table, "duration");
  table.add("*", {"duration", "int"}, "duration", multiply);
  table.add("*", {"int", "duration"}, "duration", multiply);
  table.add("*", {"duration", "float"}, "duration", scale_by_float(0));
  table.add("*", {"float", "duration"}, "duration", scale_by_float(1));
  table.add("/", {"duration", "int"}, "duration", quotient_resolver());
  table.add("/", {"duration", "float"}, "duration", word_function(Errors::Domain, divide));
  table.add("seconds", {"duration"}, "float", word_function(Errors::None, [](const Word* a, Pool&) {
              return from_float(static_cast<double>(a[0]) / kMicrosPerSecond);
            }));
}

void add_calendar_part(FunctionTable& table, const char* name, Word (*part)(absl::CivilSecond)) {
  table.add(name, {"time"}, "int", word_function(Errors::None, [part](const Word* a, Pool&) {
              const Word seconds = round_down(a[0], kMicrosPerSecond) / kMicrosPerSecond;
              return part(absl::CivilSecond(1970) + seconds);
            }));
}

}  // namespace

void add_times(FunctionTable& table) {
  add_durations(table);
  add_shifts(table);
  using Civil = absl::CivilSecond;
  add_calendar_part(table, "year", [](Civil c) -> Word { return c.year(); });
  add_calendar_part(table, "month", [](Civil c) -> Word { return c.month(); });
  add_calendar_part(table, "day", [](Civil c) -> Word { return c.day(); });
  add_calendar_part(table, "hour", [](Civil c) -> Word { return c.hour(); });
  add_calendar_part(table, "minute", [](Civil c) -> Word { return c.minute(); });
  add_calendar_part(table, "second", [](Civil c) -> Word { return c.second(); });
  add_calendar_part(table, "weekday", [](Civil c) {
    return 1 + static_cast<Word>(absl::GetWeekday(c)) - static_cast<Word>(absl::Weekday::monday);
  });
}

}  // namespace varve
