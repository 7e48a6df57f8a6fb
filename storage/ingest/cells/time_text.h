#pragma once

#include <array>
#include <optional>
#include <span>
#include <string_view>

#include "storage/value/word.h"

namespace varve {

/// A time as it is written, before anything that the text leaves open is decided.
struct WrittenTime {
  enum class Date {
    Known,     ///< `numbers` are the year, month and day.
    Yearless,  ///< The same, with no year.
    Numeric,   ///< `numbers` are as written, and end with a year of four digits.
    Short,     ///< `numbers` are as written, and the year has two digits.
  };

  Date date = Date::Known;
  std::array<int, 3> numbers{};
  bool padded = false;  ///< A Short date has six digits, so its year may come first.
  Word clock = 0;  ///< Microseconds after midnight. All of a leap second is the last one before it.
  std::optional<Word> offset;
  std::string_view zone;  ///< An abbreviation such as CET.
};

/// Reads the usual ways to write a date and perhaps a time of day, with English month names.
std::optional<WrittenTime> scan_time(std::string_view text);

inline constexpr std::string_view kMonths[] = {"january",   "february", "march",    "april",
                                               "may",       "june",     "july",     "august",
                                               "september", "october",  "november", "december"};
inline constexpr std::string_view kWeekdays[] = {"monday", "tuesday",  "wednesday", "thursday",
                                                 "friday", "saturday", "sunday"};

/// Takes one of the names, or its first three letters or more, in any case. Returns its number from
/// 1, or 0.
int take_name(std::string_view& in, std::span<const std::string_view> names);

/// The year, month and day that a midnight begins.
std::array<int, 3> day_of(Word midnight);

/// As POSIX has it: 69 to 99 are 1969 to 1999, and the rest 2000 to 2068.
inline int full_year(int two_digits) { return two_digits + (two_digits >= 69 ? 1900 : 2000); }

}  // namespace varve
