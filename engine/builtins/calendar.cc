#include "storage/value/calendar.h"

#include <absl/time/time.h>

#include "engine/builtins/function_table.h"
#include "engine/builtins/numbers.h"
#include "storage/value/limits.h"
#include "storage/value/text.h"
#include "storage/value/zone.h"

namespace varve {
namespace {

constexpr const char* kZoneHint = R"(write one such as "Europe/Berlin", "UTC" or "+02:00")";

absl::TimeZone read_zone(std::string_view name) {
  const std::optional<absl::TimeZone> zone = find_zone(name);
  if (!zone) throw_evaluation("unknown time zone " + excerpt(name));
  return *zone;
}

absl::CivilSecond clock_at(Word micros) {
  return absl::CivilSecond(1970) + round_down(micros, kMicrosPerSecond) / kMicrosPerSecond;
}

Word local_micros(Word time, const absl::TimeZone& zone) {
  return time + zone.At(absl::FromUnixMicros(time)).offset * kMicrosPerSecond;
}

void add_calendar_part(FunctionTable& table, const char* name, Word (*part)(absl::CivilSecond)) {
  table.add(name, {"time"}, "int", word_function(Errors::None, [part](const Word* a, Pool&) {
              return part(clock_at(a[0]));
            }));
  const auto in_zone = [part](const Word* a, const absl::TimeZone& zone, Pool&) {
    return part(clock_at(local_micros(a[0], zone)));
  };
  table.add(name, {"time", "text"}, "int", reading_last(read_zone, in_zone, kZoneHint));
}

Word bucket_in_zone(const Word* a, const absl::TimeZone& zone, Pool& /*pool*/) {
  const Word start = checked_timestamp(round_down(local_micros(a[0], zone), a[1]));
  const absl::Time first =
      start_of_period(zone, clock_at(start), absl::FromUnixMicros(a[0]), a[1] < kMicrosPerDay);
  return checked_timestamp(absl::ToUnixMicros(first) +
                           (start - round_down(start, kMicrosPerSecond)));
}

Word format_in_zone(const Word* a, const absl::TimeZone& zone, Pool& pool) {
  const std::string text =
      absl::FormatTime(std::string(blob_bytes(a[1])), absl::FromUnixMicros(a[0]), zone);
  check_value_size(text.size());
  if (!is_utf8(text)) throw_evaluation("the format has cut a character in two");
  return pool.intern(text);
}

}  // namespace

void add_calendar(FunctionTable& table) {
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
  table.add("bucket", {"time", "duration", "text"}, "time",
            reading_last(read_zone, bucket_in_zone, kZoneHint, Errors::Domain));
  table.add("format_time", {"time", "text"}, "text",
            pool_function(Errors::Domain, [](const Word* a, Pool& pool) {
              return format_in_zone(a, absl::UTCTimeZone(), pool);
            }));
  table.add("format_time", {"time", "text", "text"}, "text",
            reading_last(read_zone, format_in_zone, kZoneHint, Errors::Domain));
}

}  // namespace varve
