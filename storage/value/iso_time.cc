#include "storage/value/iso_time.h"

#include <algorithm>

#include "storage/value/calendar.h"
#include "storage/value/limits.h"
#include "storage/value/text.h"

namespace varve {
namespace {

std::ptrdiff_t leading_digits(std::string_view text) {
  return std::ranges::find_if_not(text, is_digit) - text.begin();
}

/// Adds the time of day. A fraction belongs to the last field that is written.
bool take_iso_clock(std::string_view& in, IsoTime& time) {
  constexpr Word kSeconds[] = {3600, 60, 1};
  int fields[] = {0, 0, 0};
  std::size_t count = 0;
  do {
    const std::optional<int> field = take_digits(in, 2, 2);
    if (!field) return false;
    fields[count++] = *field;
  } while (count < 3 && (take_char(in, ':') || leading_digits(in) > 0));
  const Word fraction = take_fraction(in) * kSeconds[count - 1];
  const std::optional<Word> clock = time_of_day(fields[0], fields[1], fields[2], fraction);
  time.wall += clock.value_or(0);
  if (fields[2] == 60) time.leap = fraction + 1;
  return clock.has_value();
}

}  // namespace

std::optional<Word> ordinal_date(int year, int day) {
  const std::optional<Word> new_year = midnight_of(year, 1, 1);
  if (!new_year || day < 1 || day > (midnight_of(year, 2, 29) ? 366 : 365)) return {};
  return *new_year + (day - 1) * kMicrosPerDay;
}

/// The first week has 4 January, and the last 28 December.
std::optional<Word> week_date(int year, int week, int weekday) {
  const std::optional<Word> in_first_week = midnight_of(year, 1, 4);
  if (!in_first_week || week < 1 || weekday < 1 || weekday > 7) return {};
  const Word since_monday = ((*in_first_week / kMicrosPerDay + 3) % 7 + 7) % 7;
  const Word monday = *in_first_week + ((week - 1) * 7 - since_monday) * kMicrosPerDay;
  if (monday > midnight_of(year, 12, 28)) return {};
  return monday + (weekday - 1) * kMicrosPerDay;
}

std::optional<Word> take_iso_date(std::string_view& in) {
  const int year = take_digits(in, 4, 4).value_or(0);
  if (in.empty()) return midnight_of(year, 1, 1);
  const bool is_extended = take_char(in, '-');
  if (take_char(in, 'W')) {
    const int week = take_digits(in, 2, 2).value_or(0);
    const bool has_day = take_char(in, '-') || leading_digits(in) > 0;
    return week_date(year, week, has_day ? take_digits(in, 1, 1).value_or(0) : 1);
  }
  if (leading_digits(in) == 3) return ordinal_date(year, take_digits(in, 3, 3).value_or(0));
  const int month = take_digits(in, 2, 2).value_or(0);
  if (is_extended && in.empty()) return midnight_of(year, month, 1);
  if (is_extended && !take_char(in, '-')) return {};
  return midnight_of(year, month, take_digits(in, 2, 2).value_or(0));
}

std::optional<IsoTime> parse_iso_time(std::string_view text) {
  const std::optional<Word> date = take_iso_date(text);
  if (!date) return {};
  IsoTime time{*date};
  if (take_char(text, 'T') || take_char(text, 't') || take_char(text, ' ')) {
    if (!take_iso_clock(text, time)) return {};
    take_char(text, ' ');
    if (!text.empty()) {
      time.offset = take_offset(text);
      if (!time.offset) return {};
    }
  }
  return text.empty() ? std::optional(time) : std::nullopt;
}

std::optional<Word> parse_iso_timestamp(std::string_view text) {
  const std::optional<IsoTime> time = parse_iso_time(text);
  if (!time) return {};
  const Word instant = time->wall - time->offset.value_or(0);
  if (instant < kMinTimestamp || instant > kMaxTimestamp) return {};
  return instant;
}

}  // namespace varve
