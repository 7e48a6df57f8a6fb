#include <absl/strings/ascii.h>
#include <absl/time/civil_time.h>
#include <fmt/format.h>

#include <charconv>
#include <cmath>

#include "query/format/cell.h"
#include "query/sql/bridge/instant.h"
#include "query/sql/bridge/sqlite.h"
#include "query/sql/functions/dates.h"
#include "storage/value/calendar.h"
#include "storage/value/text.h"

namespace varve::sql {
namespace {

void skip_any(std::string_view& in, std::string_view characters) {
  in.remove_prefix(std::min(in.find_first_not_of(characters), in.size()));
}

/// What SQLite reads beyond ISO 8601: a clock alone, the year 0000, and more spaces.
std::optional<Word> parse_loose_time(std::string_view in) {
  absl::CivilDay day(2000, 1, 1);
  const bool dated = in.size() >= 10 && in[4] == '-';
  if (dated) {
    if (!absl::ParseCivilTime(std::string(in.substr(0, 10)), &day)) return {};
    in.remove_prefix(10);
    skip_any(in, " \tT");
  }
  const std::optional<Word> clock = dated && in.empty() ? 0 : take_clock(in);
  skip_any(in, " \t");
  const std::optional<Word> offset = in.empty() ? 0 : take_offset(in);
  if (!clock || !offset || !in.empty()) return {};
  return (day - absl::CivilDay(1970, 1, 1)) * kMicrosPerDay + *clock - *offset;
}

bool states_offset(std::string_view time) {
  return time.ends_with('Z') || time.ends_with('z') ||
         time.find_first_of("+-", time.find(':')) != std::string_view::npos;
}

}  // namespace

Word DateTime::instant() const {
  if (micros) return *micros;
  fail(fmt::format("the number {} is no time; datetime(N, 'unixepoch') makes one of seconds",
                   number.value_or(0)));
}

DateTime time_of_number(double number) {
  constexpr double kJulianYear10000 = 5'373'484.5;
  DateTime time{.number = number};
  // A float holds a Julian day of our times only to some tens of microseconds.
  if (number >= 0 && number < kJulianYear10000) {
    time.micros = kJulianEpoch + std::llround(number * 86'400'000) * 1000;
  }
  return time;
}

std::optional<DateTime> parse_time_value(std::string_view text, Word now) {
  const auto space = [](char c) { return absl::ascii_isspace(static_cast<unsigned char>(c)); };
  while (!text.empty() && space(text.front())) text.remove_prefix(1);
  while (!text.empty() && space(text.back())) text.remove_suffix(1);
  if (std::string_view rest = text; text.size() < 10 || text[4] != '-') {
    const std::optional<double> number = take_number(rest);
    if (number && rest.empty()) return time_of_number(*number);
  }
  std::optional<Word> micros = parse_iso_timestamp(text);
  if (!micros) micros = parse_loose_time(text);
  if (micros) {
    return DateTime{.micros = micros,
                    .zone = states_offset(text) ? DateTime::Zone::Utc : DateTime::Zone::Unstated};
  }
  const std::string word = fold_case(text);
  if (word != "now" && word != "subsec" && word != "subsecond") return {};
  return DateTime{.micros = now, .zone = DateTime::Zone::Utc, .subsecond = word != "now"};
}

DateTime require_time_value(std::string_view text, Word now) {
  if (const std::optional<DateTime> time = parse_time_value(text, now)) return *time;
  if (text.find('%') != std::string_view::npos) {
    fail(excerpt(text) + " is no time; a format comes first, as in strftime('%Y', at)");
  }
  fail(describe_odd_time(text));
}

std::optional<Word> take_clock(std::string_view& in) {
  const std::optional<int> hour = take_digits(in, 2, 2);
  const std::optional<int> minute = take_char(in, ':') ? take_digits(in, 2, 2) : std::nullopt;
  const bool has_seconds = take_char(in, ':');
  const std::optional<int> second = has_seconds ? take_digits(in, 2, 2) : 0;
  if (!hour || !minute || !second) return {};
  return time_of_day(*hour, *minute, *second, has_seconds ? take_fraction(in) : 0);
}

std::optional<double> take_number(std::string_view& in) {
  const bool negative = take_char(in, '-');
  if (!negative) take_char(in, '+');
  if (in.empty() || (!is_digit(in[0]) && in[0] != '.')) return {};
  double number = 0;
  const auto [end, error] = std::from_chars(in.data(), in.data() + in.size(), number);
  if (error != std::errc()) return {};
  in.remove_prefix(end - in.data());
  return negative ? -number : number;
}

}  // namespace varve::sql
