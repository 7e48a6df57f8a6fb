#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "storage/value/word.h"

/// `date`, `time`, `datetime`, `julianday`, `unixepoch` and `strftime`, as SQLite 3.46 defines
/// them. SQLite's own give NULL for whatever they do not know, which depends on their version.
/// These throw Error::Kind::Query instead, and keep microseconds.
namespace varve::sql {

/// The time of a call, on its way through the modifiers.
struct DateTime {
  enum class Zone { Unstated, Utc, Local };

  /// Since 1970. None for a number that is no Julian day, until a modifier says what it counts.
  std::optional<Word> micros;
  std::optional<double> number;  ///< The first argument, if it is one and is not yet modified.
  Zone zone = Zone::Unstated;
  int overflow_days = 0;  ///< By which the last step of months ran past the end of a month.
  bool subsecond = false;

  /// Throws if there are none.
  Word instant() const;
};

/// Noon of 24 November 4714 BC, from which Julian days count.
inline constexpr Word kJulianEpoch = -210'866'760'000'000'000;

// date_values.cc
DateTime time_of_number(double number);
/// `now` is what the text 'now' stands for.
std::optional<DateTime> parse_time_value(std::string_view text, Word now);
DateTime require_time_value(std::string_view text, Word now);
/// `HH:MM`, `HH:MM:SS` or `HH:MM:SS.SSS`, off the front of `in`.
std::optional<Word> take_clock(std::string_view& in);
/// A decimal with any sign, off the front of `in`.
std::optional<double> take_number(std::string_view& in);

// date_modifiers.cc
struct Modifier {
  enum class Action {
    Shift,
    StartOfDay,
    StartOfMonth,
    StartOfYear,
    Weekday,
    Ceiling,
    Floor,
    Subsecond,
    LocalTime,
    Utc,
    UnixEpoch,
    JulianDay,
    Auto
  };

  Action action = Action::Shift;
  int months = 0;  ///< A Shift adds these, and then the microseconds.
  Word micros = 0;
  unsigned weekday = 0;  ///< Sunday is 0.
};
Modifier parse_modifier(std::string_view text);
void apply(const Modifier& modifier, DateTime& time);

// date_formats.cc
std::string format_date(std::string_view format, const DateTime& time);
double julian_day(Word micros);
/// Of a format that is known before the query runs.
void check_date_format(std::string_view format);

}  // namespace varve::sql
