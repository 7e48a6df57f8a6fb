#include "storage/ingest/cells/time_format.h"

#include <absl/strings/str_replace.h>
#include <fmt/format.h>

#include <algorithm>

#include "storage/ingest/cells/digits.h"
#include "storage/ingest/cells/numbers.h"
#include "storage/value/calendar.h"
#include "storage/value/iso_time.h"
#include "storage/value/limits.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

/// What the directives of a format have read.
struct TimeParts {
  int year = 2000;  // A leap year stands in for a missing one, so that 29 February is read.
  int month = 1;
  int day = 1;
  int day_of_year = 0;
  int week = 0;
  int weekday = 1;
  int hour = 0;
  int minute = 0;
  int second = 0;
  int millis = 0;
  Word micros = 0;
  bool is_afternoon = false;
  std::optional<Word> offset;
  Word epoch = 0;
};

struct NumberDirective {
  char letter;
  int TimeParts::*part;
  std::size_t digits;
  int least;
  int most;
};

constexpr NumberDirective kNumberDirectives[] = {
    {'Y', &TimeParts::year, 4, 1, 9999},       {'G', &TimeParts::year, 4, 1, 9999},
    {'y', &TimeParts::year, 2, 0, 99},         {'m', &TimeParts::month, 2, 1, 12},
    {'d', &TimeParts::day, 2, 1, 31},          {'e', &TimeParts::day, 2, 1, 31},
    {'j', &TimeParts::day_of_year, 3, 1, 366}, {'V', &TimeParts::week, 2, 1, 53},
    {'u', &TimeParts::weekday, 1, 1, 7},       {'H', &TimeParts::hour, 2, 0, 23},
    {'I', &TimeParts::hour, 2, 1, 12},         {'M', &TimeParts::minute, 2, 0, 59},
    {'S', &TimeParts::second, 2, 0, 60},       {'L', &TimeParts::millis, 3, 0, 999}};

constexpr std::string_view kFormatSpaces = " \t\r\n";

bool take_number(const NumberDirective& directive, std::string_view& in, TimeParts& parts) {
  if (directive.digits == 2) take_run(in, " ");
  const int number = take_digits(in, directive.digits == 4 ? 4 : 1, directive.digits).value_or(-1);
  parts.*directive.part = directive.letter == 'y' ? full_year(number) : number;
  return number >= directive.least && number <= directive.most;
}

/// Leaves the last `spare` digits to the next directive.
bool take_epoch(std::string_view& in, std::size_t spare, TimeParts& parts) {
  const std::size_t size = std::min(in.find_first_not_of("-0123456789"), in.size());
  if (size <= spare || !read_plain_int(in.substr(0, size - spare), parts.epoch)) return false;
  in.remove_prefix(size - spare);
  return parts.epoch >= kMinTimestamp / kMicrosPerSecond &&
         parts.epoch <= kMaxTimestamp / kMicrosPerSecond;
}

/// `format` begins with the directive's letter.
bool take_directive(std::string_view format, std::string_view& in, TimeParts& parts) {
  static constexpr std::string_view kHalves[] = {"am", "pm"};
  switch (format[0]) {
    case '%': return take_char(in, '%');
    case 'a':
    case 'A': return take_name(in, kWeekdays) != 0;
    case 'b':
    case 'B':
    case 'h': return (parts.month = take_name(in, kMonths)) != 0;
    case 'p': {
      const int half = take_name(in, kHalves);
      parts.is_afternoon = half == 2;
      return half != 0;
    }
    case 'f': {
      std::string digits(take_run(in, "0123456789"));
      digits.resize(6, '0');
      return read_plain_int(digits, parts.micros);
    }
    case 'z': return (parts.offset = take_offset(in)).has_value();
    case 's': return take_epoch(in, format.starts_with("s%L") ? 3 : 0, parts);
    default:
      return take_number(*std::ranges::find(kNumberDirectives, format[0], &NumberDirective::letter),
                         in, parts);
  }
}

/// The count is negative as a whole, with its fraction.
WrittenTime time_of_epoch(const TimeParts& parts, Word fraction) {
  const Word instant = parts.epoch * kMicrosPerSecond;
  const Word clock = (instant - kMinTimestamp) % kMicrosPerDay;
  return {.numbers = day_of(instant - clock),
          .clock = clock + (parts.epoch < 0 ? -fraction : fraction),
          .offset = 0};
}

}  // namespace

TimeFormat::TimeFormat(std::string_view format)
    : format_(absl::StrReplaceAll(std::string(format), {{"%%", "%%"},
                                                        {"%F", "%Y-%m-%d"},
                                                        {"%T", "%H:%M:%S"},
                                                        {"%R", "%H:%M"},
                                                        {"%D", "%m/%d/%y"}})) {
  for (std::size_t i = 0; i < format_.size(); ++i) {
    if (format_[i] != '%') continue;
    const char letter = ++i < format_.size() ? format_[i] : ' ';
    letters_.push_back(letter);
    if (std::string_view("%aAbBhpfzs").find(letter) != std::string_view::npos ||
        std::ranges::count(kNumberDirectives, letter, &NumberDirective::letter) > 0)
      continue;
    throw Error(
        Error::Kind::Usage,
        fmt::format("--time-format: %{} is not supported; use %Y %y %m %b %d %a %j %G %V %u "
                    "%H %I %p %M %S %f %L %z %F %T",
                    printable({&letter, 1})));
  }
  if (format_.find("%s%f") != std::string::npos) {
    throw Error(Error::Kind::Usage,
                "--time-format: nothing tells where the seconds of %s%f end; use %s%L, epoch-ms, "
                "epoch-us or epoch-ns");
  }
  const bool has_day = has("mbBhs") || (has("j") && has("Yy")) || (has("G") && has("V"));
  if (!has_day || (has("I") && !has("p")) || has("G") != has("V")) {
    throw Error(Error::Kind::Usage,
                "--time-format must be epoch, epoch-ms, epoch-us, epoch-ns, excel, filetime, "
                "dotnet, webkit, cocoa, ntp, or a format such as '%d.%m.%Y %H:%M'. That needs a "
                "month, or a year and %j, or %G and %V; and %p if it has %I");
  }
}

std::optional<WrittenTime> TimeFormat::scan(std::string_view text) const {
  TimeParts parts;
  for (std::string_view format = format_; !format.empty(); format.remove_prefix(1)) {
    if (kFormatSpaces.find(format[0]) != std::string_view::npos) {
      take_run(text, kFormatSpaces);
    } else if (take_char(format, '%') ? !take_directive(format, text, parts)
                                      : !take_char(text, format[0])) {
      return {};
    }
  }
  if (!text.empty()) return {};
  const Word fraction = parts.millis * 1000 + parts.micros;
  if (has("s")) return time_of_epoch(parts, fraction);
  const auto date = parts.week != 0          ? week_date(parts.year, parts.week, parts.weekday)
                    : parts.day_of_year != 0 ? ordinal_date(parts.year, parts.day_of_year)
                                             : midnight_of(parts.year, parts.month, parts.day);
  if (!date) return {};
  const int hour =
      parts.hour <= 12 && has("p") ? parts.hour % 12 + (parts.is_afternoon ? 12 : 0) : parts.hour;
  return {{.date = has("YyG") ? WrittenTime::Date::Known : WrittenTime::Date::Yearless,
           .numbers = day_of(*date),
           .clock = hour * kMicrosPerHour + parts.minute * kMicrosPerMinute +
                    parts.second * kMicrosPerSecond + (parts.second == 60 ? -1 : fraction),
           .offset = parts.offset}};
}

}  // namespace varve
