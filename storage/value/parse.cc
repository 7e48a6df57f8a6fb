#include "storage/value/parse.h"

#include <charconv>

#include "storage/value/calendar.h"
#include "storage/value/limits.h"
#include "storage/value/value_reader.h"

namespace varve {
namespace {

std::optional<Word> take_iso_date(std::string_view& in) {
  const std::optional<int> year = take_digits(in, 4, 4);
  if (!year || !take_char(in, '-')) return {};
  const std::optional<int> month = take_digits(in, 2, 2);
  if (!month || !take_char(in, '-')) return {};
  return midnight_of(*year, *month, take_digits(in, 2, 2).value_or(0));
}

std::optional<Word> take_iso_clock(std::string_view& in) {
  const std::optional<int> hour = take_digits(in, 2, 2);
  if (!hour || !take_char(in, ':')) return {};
  const std::optional<int> minute = take_digits(in, 2, 2);
  if (!minute) return {};
  if (!take_char(in, ':')) return time_of_day(*hour, *minute, 0, 0);
  const std::optional<int> second = take_digits(in, 2, 2);
  if (!second) return {};
  return time_of_day(*hour, *minute, *second, take_fraction(in));
}

}  // namespace

Word parse_value(const Type* type, std::string_view text, Pool& pool) {
  ValueReader reader(text, pool);
  const Word value = reader.value(type);
  reader.expect_end();
  return value;
}

std::optional<Word> parse_iso_timestamp(std::string_view text) {
  const std::optional<Word> date = take_iso_date(text);
  if (!date || text.empty()) return date;
  if (!take_char(text, 'T') && !take_char(text, 't') && !take_char(text, ' ')) return {};
  const std::optional<Word> clock = take_iso_clock(text);
  if (!clock) return {};
  take_char(text, ' ');
  const std::optional<Word> offset = text.empty() ? 0 : take_offset(text);
  if (!offset || !text.empty()) return {};
  const Word instant = *date + *clock - *offset;
  if (instant < kMinTimestamp || instant > kMaxTimestamp) return {};
  return instant;
}

std::optional<Word> parse_duration(std::string_view text) {
  Word count = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), count);
  if (error != std::errc()) return {};
  text.remove_prefix(end - text.data());
  for (const DurationUnit& unit : kDurationUnits) {
    Word micros = 0;
    if (text == unit.name && !__builtin_mul_overflow(count, unit.micros, &micros)) return micros;
  }
  return {};
}

}  // namespace varve
