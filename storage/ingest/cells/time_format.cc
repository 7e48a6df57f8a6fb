#include "storage/ingest/cells/time_format.h"

#include <absl/time/time.h>
#include <fmt/format.h>

#include "storage/value/calendar.h"
#include "storage/value/limits.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

/// Abseil would accept %j, %Z and others and then ignore what they read.
std::string translate_directive(char letter) {
  switch (letter) {
    case 'Y': return "%E4Y";  // Plain %Y takes any number of digits.
    case 'F': return "%E4Y-%m-%d";
    case 'f': return "%E*f";
    case 'z': return "%Ez";
    default: break;
  }
  if (std::string_view("ymbBhdeaAHIMSpTRDs%").find(letter) != std::string_view::npos) {
    return {'%', letter};
  }
  throw Error(Error::Kind::Usage,
              fmt::format("--time-format: %{} is not supported; use %Y %y %m %b %d %a %H %I %p %M "
                          "%S %f %z %F %T",
                          printable({&letter, 1})));
}

}  // namespace

TimeFormat::TimeFormat(std::string_view format) {
  std::string letters;
  for (std::size_t i = 0; i < format.size(); ++i) {
    if (format[i] != '%') {
      format_.push_back(format[i]);
      continue;
    }
    letters.push_back(++i < format.size() ? format[i] : ' ');
    format_ += translate_directive(letters.back());
  }
  const auto has = [&](const char* any) { return letters.find_first_of(any) != std::string::npos; };
  if (!has("mbBhFDs") || (has("I") && !has("p"))) {
    throw Error(Error::Kind::Usage,
                "--time-format must be epoch, epoch-ms, epoch-us, epoch-ns, excel, or a format "
                "such as '%d.%m.%Y %H:%M' that has a month, and %p if it has %I");
  }
  has_year_ = has("YyFDs");
  has_offset_ = has("zs");
  if (!has_year_) format_ = "%E4Y " + format_;
}

std::optional<WrittenTime> TimeFormat::scan(std::string_view text) const {
  // A leap year stands in for a missing one, so that 29 February is read.
  const std::string input = (has_year_ ? "" : "2000 ") + std::string(text);
  absl::Time instant;
  if (input.find('\0') != std::string::npos ||
      !absl::ParseTime(format_, input, &instant, nullptr)) {
    return {};
  }
  const Word micros = absl::ToUnixMicros(instant);
  if (micros < kMinTimestamp || micros > kMaxTimestamp) return {};
  const absl::CivilDay day = absl::ToCivilDay(instant, absl::UTCTimeZone());
  WrittenTime time;
  time.date = has_year_ ? WrittenTime::Date::Known : WrittenTime::Date::Yearless;
  time.numbers = {static_cast<int>(day.year()), day.month(), day.day()};
  time.clock = (micros - kMinTimestamp) % kMicrosPerDay;
  if (has_offset_) time.offset = 0;
  return time;
}

}  // namespace varve
