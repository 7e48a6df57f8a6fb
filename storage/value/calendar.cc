#include "storage/value/calendar.h"

#include <chrono>

#include "storage/value/text.h"

namespace varve {

std::optional<Word> midnight_of(int year, int month, int day) {
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 31) return {};
  const std::chrono::year_month_day date = std::chrono::year(year) / month / day;
  if (!date.ok()) return {};
  return std::chrono::sys_days(date).time_since_epoch().count() * kMicrosPerDay;
}

std::optional<Word> time_of_day(int hour, int minute, int second, Word micros) {
  if (minute > 59 || second > (minute == 59 ? 60 : 59)) return {};
  micros += hour * kMicrosPerHour + minute * kMicrosPerMinute + second * kMicrosPerSecond;
  if (hour > 23 && micros != kMicrosPerDay) return {};
  return micros;
}

std::optional<int> take_digits(std::string_view& in, std::size_t least, std::size_t most) {
  int value = 0;
  std::size_t count = 0;
  for (; count < most && count < in.size() && is_digit(in[count]); ++count) {
    value = value * 10 + (in[count] - '0');
  }
  if (count < least) return {};
  in.remove_prefix(count);
  return value;
}

Word take_fraction(std::string_view& in) {
  if (in.size() < 2 || (in[0] != '.' && in[0] != ',') || !is_digit(in[1])) return 0;
  in.remove_prefix(1);
  Word micros = 0;
  for (Word place = kMicrosPerSecond / 10; !in.empty() && is_digit(in[0]); place /= 10) {
    micros += (in[0] - '0') * place;
    in.remove_prefix(1);
  }
  return micros;
}

std::optional<Word> take_offset(std::string_view& in) {
  if (take_char(in, 'Z') || take_char(in, 'z')) return 0;
  const bool west = take_char(in, '-');
  if (!west && !take_char(in, '+')) return {};
  const std::optional<int> hours = take_digits(in, 2, 2);
  const bool has_minutes = take_char(in, ':') || (!in.empty() && is_digit(in[0]));
  const std::optional<int> minutes = has_minutes ? take_digits(in, 2, 2) : 0;
  if (!hours || !minutes || *hours > 23 || *minutes > 59) return {};
  const Word offset = *hours * kMicrosPerHour + *minutes * kMicrosPerMinute;
  return west ? -offset : offset;
}

}  // namespace varve
