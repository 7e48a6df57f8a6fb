#include "query/sql/functions/call.h"

#include <cmath>

#include "query/sql/bridge/instant.h"
#include "query/sql/bridge/values.h"
#include "storage/value/calendar.h"
#include "storage/value/limits.h"
#include "storage/value/print.h"
#include "storage/value/text.h"

namespace varve::sql {

double Call::number(std::size_t i) const {
  const int storage = sqlite3_value_numeric_type(arguments_[i]);
  if (storage != SQLITE_INTEGER && storage != SQLITE_FLOAT) {
    fail(excerpt(text_of(arguments_[i])) + " is no number");
  }
  const double value = sqlite3_value_double(arguments_[i]);
  if (!std::isfinite(value)) fail("a number is infinite");
  return value;
}

Word Call::time(std::size_t i) const {
  if (type(i) == SQLITE_INTEGER || type(i) == SQLITE_FLOAT) {
    fail("the number " + std::string(text_of(arguments_[i])) +
         " is no time; datetime(N, 'unixepoch') makes one of seconds");
  }
  const std::string_view text = text_of(arguments_[i]);
  const std::optional<Word> instant = parse_iso_timestamp(text);
  if (!instant) fail(describe_odd_time(text));
  return *instant;
}

Word Call::micros(std::size_t i) const {
  constexpr double kMostSeconds = 9e12;
  const double seconds = number(i);
  if (std::abs(seconds) > kMostSeconds) fail("the duration is too long");
  // The whole seconds are scaled apart, as their microseconds may have more digits than a float.
  const double whole = std::trunc(seconds);
  return static_cast<Word>(whole) * kMicrosPerSecond +
         std::llround((seconds - whole) * kMicrosPerSecond);
}

void Call::give_text(std::string_view text) const {
  sqlite3_result_text64(context_, text.data(), text.size(), SQLITE_TRANSIENT, SQLITE_UTF8);
}

void Call::give_time(__int128_t micros) const {
  if (micros < kMinTimestamp || micros > kMaxTimestamp) {
    fail("time overflow: the result is outside the years 0001 to 9999");
  }
  std::string text;
  print_timestamp(static_cast<Word>(micros), ' ', text);
  give_text(text);
}

void Call::give_seconds(Word micros) const { set_seconds(context_, micros); }

}  // namespace varve::sql
