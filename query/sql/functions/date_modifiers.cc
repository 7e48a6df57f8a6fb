#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <ctime>
#include <utility>

#include "query/format/cell.h"
#include "query/sql/bridge/sqlite.h"
#include "query/sql/functions/dates.h"
#include "storage/value/calendar.h"
#include "storage/value/limits.h"
#include "storage/value/text.h"
#include "varve/value.h"

namespace varve::sql {
namespace {

namespace chrono = std::chrono;
using Action = Modifier::Action;

constexpr std::pair<std::string_view, Action> kNamedModifiers[] = {
    {"start of day", Action::StartOfDay},
    {"start of month", Action::StartOfMonth},
    {"start of year", Action::StartOfYear},
    {"ceiling", Action::Ceiling},
    {"floor", Action::Floor},
    {"subsec", Action::Subsecond},
    {"subsecond", Action::Subsecond},
    {"localtime", Action::LocalTime},
    {"utc", Action::Utc},
    {"unixepoch", Action::UnixEpoch},
    {"julianday", Action::JulianDay},
    {"auto", Action::Auto}};

struct ShiftUnit {
  std::string_view name;
  int months;
  double seconds;  ///< For a month or a year, those by which a fraction of one is measured.
};
constexpr ShiftUnit kShiftUnits[] = {{"second", 0, 1},          {"minute", 0, 60},
                                     {"hour", 0, 3600},         {"day", 0, 86'400},
                                     {"month", 1, 30 * 86'400}, {"year", 12, 365 * 86'400}};

[[noreturn]] void fail_outside_years() {
  fail("time overflow: the result is outside the years 0000 to 9999");
}

/// The number and the singular of the word in `-3 days`.
std::optional<std::pair<double, std::string_view>> split_amount(std::string_view in) {
  const std::optional<double> count = take_number(in);
  if (!count || !in.starts_with(' ')) return {};
  while (take_char(in, ' ')) continue;
  if (in.ends_with('s')) in.remove_suffix(1);
  return std::pair(*count, in);
}

std::optional<Modifier> parse_amount(std::string_view text) {
  constexpr double kMostSeconds = 15'000 * 365.0 * 86'400;
  const auto amount = split_amount(text);
  if (!amount) return {};
  const auto [count, name] = *amount;
  const ShiftUnit* unit = std::ranges::find(kShiftUnits, name, &ShiftUnit::name);
  if (unit == std::end(kShiftUnits)) return {};
  if (std::abs(count) * unit->seconds > kMostSeconds) fail_outside_years();
  const double whole = unit->months > 0 ? std::trunc(count) : 0;
  // Larger units are rounded to milliseconds, so that 0.333333333 days are eight hours.
  const Word micros = unit->seconds == 1
                          ? std::llround(count * kMicrosPerSecond)
                          : std::llround((count - whole) * unit->seconds * 1000) * 1000;
  return Modifier{.months = static_cast<int>(whole) * unit->months, .micros = micros};
}

/// `+01:30`, `-0001-06-00` or `+0000-00-02 12:00:00.5`. Only a clock may lack the sign.
std::optional<Modifier> parse_interval(std::string_view in) {
  const int sign = in.starts_with('-') ? -1 : 1;
  const bool has_sign = take_char(in, '-') || take_char(in, '+');
  Modifier shift;
  const bool dated = has_sign && in.find('-') != std::string_view::npos;
  if (dated) {
    const std::optional<int> years = take_digits(in, 4, 5);
    const auto next_part = [&] {
      return take_char(in, '-') ? take_digits(in, 2, 2).value_or(-1) : -1;
    };
    const int months = next_part();
    const int days = next_part();
    if (!years || months < 0 || months > 11 || days < 0 || days > 30) return {};
    shift = {.months = sign * (*years * 12 + months), .micros = days * kMicrosPerDay * sign};
    if (in.empty()) return shift;
    if (!take_char(in, ' ')) return {};
  }
  const std::optional<Word> clock = take_clock(in);
  if (!clock || !in.empty()) return {};
  shift.micros += sign * *clock;
  return shift;
}

std::optional<Modifier> parse_weekday(std::string_view in) {
  constexpr std::string_view kWord = "weekday ";
  if (!in.starts_with(kWord)) return {};
  in.remove_prefix(kWord.size());
  while (take_char(in, ' ')) continue;
  const std::optional<double> day = take_number(in);
  if (!day || !in.empty() || *day < 0 || *day > 6 || *day != std::trunc(*day)) return {};
  return Modifier{.action = Action::Weekday, .weekday = static_cast<unsigned>(*day)};
}

/// `folded` is `text` in lower case.
std::string advise_on_modifier(std::string_view text, std::string_view folded) {
  if (const auto amount = split_amount(folded)) {
    const auto [count, unit] = *amount;
    if (unit == "week") return fmt::format("write '{:+} days'", count * 7);
    if (unit == "quarter") return fmt::format("write '{:+} months'", count * 3);
    if (unit == "millisecond") return fmt::format("write '{:+} seconds'", count / 1000);
    return "the units are seconds, minutes, hours, days, months and years";
  }
  for (const std::string_view unit : {"second", "minute", "hour", "week", "quarter"}) {
    if (folded.starts_with("start of ") && folded.ends_with(unit)) {
      return fmt::format("write date_trunc('{}', at)", unit);
    }
  }
  if (folded.starts_with("end of")) {
    return "a month's last day is date(at, 'start of month', '+1 month', '-1 day')";
  }
  if (folded.starts_with("weekday")) return "write 'weekday 0' for Sunday, up to 'weekday 6'";
  if (text.find('/') != std::string_view::npos) {
    return fmt::format("for a zone write local_time(at, '{}') in place of the time",
                       printable_line(text.substr(0, 60)));
  }
  return "write one such as '-7 days', '+01:30', '+0001-06-00', 'start of month', 'weekday 1' or "
         "'unixepoch', and for a zone local_time(at, 'Europe/Berlin')";
}

chrono::sys_days day_of(Word micros) {
  return chrono::floor<chrono::days>(chrono::sys_time<chrono::microseconds>(Duration(micros)));
}

Word micros_at(chrono::sys_days day) { return day.time_since_epoch().count() * kMicrosPerDay; }

/// A day that the month lacks runs on into the next, and `overflow_days` says how far.
Word add_months(Word micros, int months, int& overflow_days) {
  const chrono::sys_days day = day_of(micros);
  const chrono::year_month_day moved = chrono::year_month_day(day) + chrono::months(months);
  const chrono::sys_days last(moved.year() / moved.month() / chrono::last);
  overflow_days = static_cast<int>(std::max<Word>((chrono::sys_days(moved) - last).count(), 0));
  return micros - micros_at(day) + micros_at(moved);
}

/// Of the zone of the process. Only the C library knows every form of `TZ`.
Word local_offset(Word micros) {
  const std::time_t seconds = chrono::floor<chrono::seconds>(Duration(micros)).count();
  std::tm fields{};
  if (localtime_r(&seconds, &fields) == nullptr) fail("the local time is not available");
  return fields.tm_gmtoff * kMicrosPerSecond;
}

/// The offset depends on the instant that is sought, so each guess gives a better one.
Word local_to_utc(Word local) {
  Word guess = local;
  for (int round = 0; round < 4; ++round) guess = local - local_offset(guess);
  return guess;
}

/// For the modifiers that say what a number counts.
Word read_number(Action action, const DateTime& time) {
  if (action == Action::Auto && time.micros) return *time.micros;
  if (!time.number) {
    fail(
        "'unixepoch' and 'julianday' must come right after a number; for the number of a time "
        "write unixepoch(at) or julianday(at)");
  }
  if (action == Action::JulianDay) return time.instant();
  const double seconds = *time.number;
  if (!(seconds * kMicrosPerSecond >= kJulianEpoch &&
        seconds <= static_cast<double>(kMaxTimestamp) / 1e6)) {
    fail(
        fmt::format("{} seconds from 1970 are outside the years 0000 to 9999; if they are "
                    "milliseconds, write datetime(N / 1000.0, 'unixepoch')",
                    seconds));
  }
  const double whole = std::trunc(seconds);
  return static_cast<Word>(whole) * kMicrosPerSecond +
         std::llround((seconds - whole) * kMicrosPerSecond);
}

Word modified(const Modifier& modifier, DateTime& time) {
  using Zone = DateTime::Zone;
  if (modifier.action >= Action::UnixEpoch) return read_number(modifier.action, time);
  const Word micros = time.instant();
  const chrono::sys_days day = day_of(micros);
  switch (modifier.action) {
    case Action::Shift:
      return add_months(micros, modifier.months, time.overflow_days) + modifier.micros;
    case Action::StartOfDay: return micros_at(day);
    case Action::StartOfMonth: {
      const chrono::year_month_day date(day);
      return micros_at(date.year() / date.month() / 1);
    }
    case Action::StartOfYear: return micros_at(chrono::year_month_day(day).year() / 1 / 1);
    case Action::Weekday:
      return micros +
             (chrono::weekday(modifier.weekday) - chrono::weekday(day)).count() * kMicrosPerDay;
    case Action::Floor: return micros - std::exchange(time.overflow_days, 0) * kMicrosPerDay;
    case Action::Ceiling: time.overflow_days = 0; return micros;
    case Action::LocalTime:
      if (std::exchange(time.zone, Zone::Local) == Zone::Local) return micros;
      return micros + local_offset(micros);
    case Action::Utc:
      return std::exchange(time.zone, Zone::Utc) == Zone::Utc ? micros : local_to_utc(micros);
    default: return micros;
  }
}

}  // namespace

Modifier parse_modifier(std::string_view text) {
  const std::string folded = fold_case(text);
  for (const auto& [name, action] : kNamedModifiers) {
    if (folded == name) return {action};
  }
  for (const auto parse : {parse_amount, parse_interval, parse_weekday}) {
    if (const std::optional<Modifier> modifier = parse(folded)) return *modifier;
  }
  fail(fmt::format("{} is no modifier of a time; {}", excerpt(text),
                   advise_on_modifier(text, folded)));
}

void apply(const Modifier& modifier, DateTime& time) {
  if (modifier.action == Action::Subsecond) {
    time.subsecond = true;
    return;
  }
  const Word micros = modified(modifier, time);
  if (micros < kJulianEpoch || micros > kMaxTimestamp) fail_outside_years();
  time.micros = micros;
  time.number.reset();
}

}  // namespace varve::sql
