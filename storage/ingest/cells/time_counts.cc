#include "storage/ingest/cells/time_counts.h"

#include <algorithm>
#include <string>

#include "storage/ingest/cells/numbers.h"
#include "storage/ingest/cells/time_text.h"
#include "storage/value/calendar.h"

namespace varve {
namespace {

constexpr Word kYear1601 = -11'644'473'600;
constexpr TimeCount kCounts[] = {{"epoch", kMicrosPerSecond, 1, 0},
                                 {"epoch-ms", 1000, 1, 0},
                                 {"epoch-us", 1, 1, 0},
                                 {"epoch-ns", 1, 1000, 0},
                                 {"excel", kMicrosPerDay, 1, Word{-25'569} * 86'400},
                                 {"filetime", 1, 10, kYear1601},
                                 {"dotnet", 1, 10, -62'135'596'800},
                                 {"webkit", 1, 1, kYear1601},
                                 {"cocoa", kMicrosPerSecond, 1, 978'307'200},
                                 {"ntp", kMicrosPerSecond, 1, -2'208'988'800}};

bool lies_in(std::optional<Word> instant, int first_year, int end_year) {
  return instant >= midnight_of(first_year, 1, 1) && instant < midnight_of(end_year, 1, 1);
}

/// Whether it begins as yyyymmdd, an hour and so on do, with so many pairs of digits for the clock.
bool spells_a_time(std::string_view digits, std::size_t year_digits, std::size_t pairs) {
  const std::optional<int> year = take_digits(digits, year_digits, year_digits);
  const std::optional<int> month = take_digits(digits, 2, 2);
  const std::optional<int> day = take_digits(digits, 2, 2);
  if (!year || !month || !day) return false;
  if (!lies_in(midnight_of(year_digits == 2 ? full_year(*year) : *year, *month, *day), 1900, 2100))
    return false;
  for (std::size_t i = 0; i < pairs; ++i) {
    if (take_digits(digits, 2, 2).value_or(99) >= (i == 0 ? 24 : 60)) return false;
  }
  return true;
}

}  // namespace

const TimeCount* TimeCount::named(std::string_view name) {
  const TimeCount* count = std::ranges::find(kCounts, name, &TimeCount::name);
  return count == std::end(kCounts) ? nullptr : count;
}

const TimeCount* TimeCount::of_digits(std::size_t digits) {
  return digits >= 9 && digits <= 19 && digits % 3 != 2 ? &kCounts[(digits - 9) / 3] : nullptr;
}

std::optional<Word> TimeCount::instant(std::string_view number) const {
  const std::optional<Word> scaled = scale_number(number, micros);
  Word sum = 0;
  if (!scaled || __builtin_add_overflow(*scaled / units, origin * kMicrosPerSecond, &sum))
    return {};
  return sum;
}

std::optional<RivalReading> rival_reading(std::string_view digits, Word instant) {
  const auto as = [&](std::string_view name) { return TimeCount::named(name)->instant(digits); };
  const std::size_t size = digits.size();
  if (TimeCount::is_recent(digits)) return {};
  if (lies_in(as("filetime"), 1970, 2100)) return {{"Windows ticks since 1601", "filetime", true}};
  if (lies_in(as("dotnet"), 1970, 2100)) return {{".NET ticks since the year 1", "dotnet", true}};
  if (size == 10 && spells_a_time(digits, 4, 1)) return {{"yyyymmddhh", "%Y%m%d%H", true}};
  if (size == 10 && spells_a_time(digits, 2, 2)) return {{"yymmddhhmm", "%y%m%d%H%M", true}};
  if (size == 12 && spells_a_time(digits, 4, 2)) return {{"yyyymmddhhmm", "%Y%m%d%H%M", true}};
  if (size == 12 && spells_a_time(digits, 2, 3)) return {{"yymmddhhmmss", "%y%m%d%H%M%S", true}};
  if (size >= 15 && spells_a_time(digits, 4, 3))
    return {{"yyyymmddhhmmss and a fraction", "%Y%m%d%H%M%S%f", true}};
  if (size >= 15 && spells_a_time(digits, 2, 3))
    return {{"yymmddhhmmss and a fraction", "%y%m%d%H%M%S%f", true}};
  if (size == 13 && lies_in(instant, 2030, 2036) && digits.substr(4, 3) <= "366" &&
      spells_a_time("000101" + std::string(digits.substr(7)), 2, 3)) {
    return {{"a year, its day and a clock", "%Y%j%H%M%S", true}};
  }
  if (size == 9 && lies_in(as("cocoa"), 2008, 2030))
    return {{"Apple's seconds since 2001", "cocoa", false}};
  if (size == 10 && lies_in(as("ntp"), 2000, 2029)) return {{"seconds since 1900", "ntp", true}};
  return {};
}

}  // namespace varve
