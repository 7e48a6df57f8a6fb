#include "storage/value/parse.h"

#include <charconv>

#include "storage/value/calendar.h"
#include "storage/value/value_reader.h"

namespace varve {

Word parse_value(const Type* type, std::string_view text, Pool& pool) {
  ValueReader reader(text, pool);
  const Word value = reader.value(type);
  reader.expect_end();
  return value;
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
