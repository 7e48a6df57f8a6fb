#include "storage/ingest/cells/durations.h"

#include <algorithm>
#include <string>

#include "storage/ingest/cells/numbers.h"
#include "storage/value/calendar.h"

namespace varve {
namespace {

constexpr Word kMicrosPerWeek = 7 * kMicrosPerDay;
/// Each may have an `s` for its plural. Years and months have no length, so only 0 of them is read.
constexpr DurationUnit kUnitWords[] = {{"week", kMicrosPerWeek},
                                       {"day", kMicrosPerDay},
                                       {"hour", kMicrosPerHour},
                                       {"minute", kMicrosPerMinute},
                                       {"min", kMicrosPerMinute},
                                       {"second", kMicrosPerSecond},
                                       {"sec", kMicrosPerSecond},
                                       {"millisecond", 1000},
                                       {"microsecond", 1},
                                       {"year", 0},
                                       {"mon", 0}};

/// -1, 1, or 0 if there is none.
int take_sign(std::string_view& in) { return take_char(in, '-') ? -1 : take_char(in, '+') ? 1 : 0; }

bool add_part(std::optional<Word> part, Word& total) {
  return part && !__builtin_add_overflow(total, *part, &total);
}

std::optional<Word> scale_part(int sign, std::string_view number, Word unit) {
  return scale_number((sign < 0 ? "-" : "") + std::string(number), unit);
}

/// What follows the `P`. Java gives each part a sign of its own.
std::optional<Word> iso_duration(std::string_view in, int whole_sign) {
  constexpr DurationUnit kDesignators[] = {{"Y", 0},
                                           {"M", 0},
                                           {"W", kMicrosPerWeek},
                                           {"D", kMicrosPerDay},
                                           {"H", kMicrosPerHour},
                                           {"M", kMicrosPerMinute},
                                           {"S", kMicrosPerSecond}};
  const DurationUnit* const clock = kDesignators + 4;
  const DurationUnit* unit = kDesignators;
  const DurationUnit* end = clock;
  Word total = 0;
  do {
    if (end == clock && take_char(in, 'T')) {
      unit = clock;
      end = std::end(kDesignators);
    }
    const int sign = (take_sign(in) < 0) == (whole_sign < 0) ? 1 : -1;
    std::string number(take_run(in, ".,0123456789"));
    std::ranges::replace(number, ',', '.');
    unit = std::ranges::find(unit, end, in.substr(0, 1), &DurationUnit::name);
    if (unit == end || (unit->micros == 0 && number != "0")) return {};
    if (!add_part(scale_part(sign, number, unit++->micros), total)) return {};
    in.remove_prefix(1);
  } while (!in.empty());
  return total;
}

/// `:30:00.5` after `hours`, which .NET writes as `DAYS.HH`.
std::optional<Word> clock_duration(std::string_view hours, std::string_view in) {
  std::optional<int> days = 0;
  if (hours.find('.') != std::string_view::npos) {
    days = take_digits(hours, 1, 7);
    if (!take_char(hours, '.') || hours.size() != 2 || hours > "23") return {};
  }
  const std::optional<int> whole_hours = take_digits(hours, 1, 9);
  if (!days || !whole_hours || !hours.empty() || !take_char(in, ':')) return {};
  const std::optional<int> minutes = take_digits(in, 2, 2);
  if (!minutes || *minutes > 59 || !take_char(in, ':')) return {};
  const std::optional<int> seconds = take_digits(in, 2, 2);
  const Word fraction = take_fraction(in);
  if (!seconds || *seconds > 59 || !in.empty()) return {};
  return *days * kMicrosPerDay + *whole_hours * kMicrosPerHour + *minutes * kMicrosPerMinute +
         *seconds * kMicrosPerSecond + fraction;
}

/// A number before a unit's symbol, such as `ms`.
std::optional<Word> scale_by_symbol(int sign, std::string_view number, std::string_view symbol) {
  if (symbol == "ns") return scale_part(sign, std::string(number) + "e-3", 1);
  if (symbol == "\u00b5s" || symbol == "\u03bcs") symbol = "us";
  const auto* unit = std::ranges::find(kDurationUnits, symbol, &DurationUnit::name);
  return unit == std::end(kDurationUnits) ? std::nullopt : scale_part(sign, number, unit->micros);
}

/// A sign before symbols holds for the parts after it: Go's `-1h30m` is 90 minutes back. One before
/// a word does not: Python's `-1 day, 23:00:00` is one hour back.
std::optional<Word> sum_of_parts(std::string_view in) {
  Word total = 0;
  int last_sign = 1;
  bool was_word = false;
  do {
    const int written_sign = take_sign(in);
    const int sign = written_sign != 0 ? written_sign : was_word ? 1 : last_sign;
    const std::string_view number = take_run(in, ".0123456789");
    if (in.starts_with(':')) {
      const std::optional<Word> clock = clock_duration(number, in);
      return clock && add_part(sign * *clock, total) ? std::optional(total) : std::nullopt;
    }
    // PostgreSQL and people mean different things by `-1 hour 30 mins`.
    if (was_word && last_sign < 0 && written_sign == 0) return {};
    take_run(in, " ");
    const std::string_view name = in.substr(0, in.find_first_of(" ,+-.0123456789"));
    in.remove_prefix(name.size());
    const std::string_view singular = name.substr(0, name.size() - (name.ends_with('s') ? 1 : 0));
    const auto* word = std::ranges::find(kUnitWords, singular, &DurationUnit::name);
    was_word = word != std::end(kUnitWords);
    if (was_word && word->micros == 0 && number != "0") return {};
    last_sign = sign;
    if (!add_part(
            was_word ? scale_part(sign, number, word->micros) : scale_by_symbol(sign, number, name),
            total))
      return {};
    if (in.starts_with(", ")) in.remove_prefix(1);
    take_run(in, " ");
  } while (!in.empty());
  return total;
}

}  // namespace

std::optional<Word> read_duration(std::string_view text) {
  if (const std::optional<Word> micros = scale_number(text, kMicrosPerSecond)) return micros;
  std::string_view rest = text;
  if (const int sign = take_sign(rest); take_char(rest, 'P')) return iso_duration(rest, sign);
  // Standard SQL and Django write `1 02:00:00`. They differ on what a sign before it means.
  rest = text;
  if (const std::string_view days = take_run(rest, "0123456789");
      !days.empty() && take_char(rest, ' ') &&
      rest.find_first_not_of(":.0123456789") == rest.npos && rest.find(':') != rest.npos)
    return sum_of_parts(std::string(days) + "d" + std::string(rest));
  if (!text.starts_with("@ ")) return sum_of_parts(text);
  // PostgreSQL's verbose style: `@ 1 day 2 hours ago`.
  if (text == "@ 0") return 0;
  text.remove_prefix(2);
  if (!text.ends_with(" ago")) return sum_of_parts(text);
  std::optional<Word> micros = sum_of_parts(text.substr(0, text.size() - 4));
  return micros && !__builtin_sub_overflow(0, *micros, &*micros) ? micros : std::nullopt;
}

}  // namespace varve
