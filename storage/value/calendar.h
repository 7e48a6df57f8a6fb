#pragma once

#include <optional>
#include <string_view>

#include "storage/value/word.h"

namespace varve {

inline constexpr Word kMicrosPerSecond = 1'000'000;
inline constexpr Word kMicrosPerMinute = 60 * kMicrosPerSecond;
inline constexpr Word kMicrosPerHour = 60 * kMicrosPerMinute;
inline constexpr Word kMicrosPerDay = 24 * kMicrosPerHour;

struct DurationUnit {
  std::string_view name;
  Word micros;
};

/// Largest first.
inline constexpr DurationUnit kDurationUnits[] = {
    {"d", kMicrosPerDay},    {"h", kMicrosPerHour}, {"m", kMicrosPerMinute},
    {"s", kMicrosPerSecond}, {"ms", 1000},          {"us", 1}};

/// The midnight that begins a day. Nothing if the years 0001 to 9999 have no such day.
std::optional<Word> midnight_of(int year, int month, int day);

/// Microseconds after midnight. 24:00:00 and a leap second run on into what follows.
std::optional<Word> time_of_day(int hour, int minute, int second, Word micros);

/// These take what they read off the front of `in`, and on failure leave it anywhere.
/// From `least` to `most` digits, `most` being 9 or less.
std::optional<int> take_digits(std::string_view& in, std::size_t least, std::size_t most);
/// Any digits after a decimal mark, as microseconds; finer ones are dropped. 0 if there are none.
Word take_fraction(std::string_view& in);
/// `Z`, `+02`, `-0330` or `+05:45`, as microseconds east of UTC.
std::optional<Word> take_offset(std::string_view& in);

inline bool take_char(std::string_view& in, char c) {
  if (!in.starts_with(c)) return false;
  in.remove_prefix(1);
  return true;
}

}  // namespace varve
