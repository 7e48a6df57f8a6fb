#pragma once

#include <optional>
#include <string_view>

#include "storage/value/word.h"

/// ISO 8601, as rules, SQL, flags and files all read it: extended or basic; a calendar, ordinal or
/// week date; cut short anywhere; with `T` or a space before the time of day.
namespace varve {

/// A time as it is written, for those who supply the zone themselves.
struct IsoTime {
  Word wall = 0;  ///< As if it were in UTC. 24:00:00 and a leap second run on into what follows.
  std::optional<Word> offset;
  Word leap = 0;  ///< In a leap second, how far `wall` lies past the last microsecond before that.
};

/// Nothing if `text` is not all that, or no such day exists.
std::optional<IsoTime> parse_iso_time(std::string_view text);

/// The same as an instant, in UTC unless an offset is given. Nothing outside the years 0001 to
/// 9999.
std::optional<Word> parse_iso_timestamp(std::string_view text);

/// These give the midnight that begins the day. The first takes what it reads off the front of
/// `in`, and on failure leaves it anywhere.
std::optional<Word> take_iso_date(std::string_view& in);
std::optional<Word> ordinal_date(int year, int day);
/// Monday is 1.
std::optional<Word> week_date(int year, int week, int weekday);

}  // namespace varve
