#include <fmt/format.h>

#include <algorithm>
#include <chrono>

#include "query/sql/bridge/sqlite.h"
#include "query/sql/functions/dates.h"
#include "storage/value/calendar.h"
#include "storage/value/text.h"

namespace varve::sql {
namespace {

[[noreturn]] void fail_directive(std::string_view format, char letter) {
  const auto among = [&](std::string_view letters) {
    return letters.find(letter) != std::string_view::npos;
  };
  const char* advice =
      among("y")     ? "write %Y, and for two digits substr(strftime('%Y', at), 3)"
      : among("bBh") ? "it has no names, so write %m for the month"
      : among("aA")  ? "it has no names, so write %u for the weekday, from 1 for Monday"
      : among("i")   ? "write %M for the minutes"
      : among("zZ")  ? "times are in UTC, and local_time(at, 'Europe/Berlin') gives a zone's"
                     : "it has %d %e %f %F %G %g %H %I %j %J %k %l %m %M %p %P %R %s %S %T %u %U "
                       "%V %w %W %Y, and %% for a percent sign";
  fail(fmt::format("strftime does not know the {} in {}; {}",
                   printable_line(letter != 0 ? std::string{'%', letter} : "%"), excerpt(format),
                   advice));
}

/// Writes one time by a format.
class DateWriter {
 public:
  explicit DateWriter(const DateTime& time)
      : time_(time),
        micros_(time.instant()),
        day_(std::chrono::floor<std::chrono::days>(
            std::chrono::sys_time<std::chrono::microseconds>(std::chrono::microseconds(micros_)))),
        date_(day_),
        clock_(micros_ - day_.time_since_epoch().count() * kMicrosPerDay) {}

  void write(std::string_view format) {
    for (std::size_t i = 0; i < format.size(); ++i) {
      if (format[i] != '%') {
        text_ += format[i];
        continue;
      }
      const char letter = ++i < format.size() ? format[i] : '\0';
      if (!write_day(letter) && !write_clock(letter)) fail_directive(format, letter);
    }
  }

  std::string take() { return std::move(text_); }

 private:
  /// These tell whether the directive is one of theirs.
  bool write_day(char letter) {
    const std::chrono::weekday weekday(day_);
    const Word since_monday = weekday.iso_encoding() - 1;
    // An ISO week belongs to the year of its Thursday.
    const std::chrono::sys_days thursday = day_ + std::chrono::days(3 - since_monday);
    switch (letter) {
      case 'F': write("%Y-%m-%d"); break;
      case 'Y': pad(year_of(day_), 4); break;
      case 'G': pad(year_of(thursday), 4); break;
      case 'g': pad(year_of(thursday) % 100, 2); break;
      case 'm': pad(static_cast<unsigned>(date_.month()), 2); break;
      case 'd': pad(static_cast<unsigned>(date_.day()), 2); break;
      case 'e': pad(static_cast<unsigned>(date_.day()), 2, ' '); break;
      case 'j': pad(days_into_year(day_) + 1, 3); break;
      case 'u': pad(weekday.iso_encoding(), 1); break;
      case 'w': pad(weekday.c_encoding(), 1); break;
      case 'U': pad((days_into_year(day_) + 7 - weekday.c_encoding()) / 7, 2); break;
      case 'W': pad((days_into_year(day_) + 7 - since_monday) / 7, 2); break;
      case 'V': pad(days_into_year(thursday) / 7 + 1, 2); break;
      case 'J': text_ += fmt::format("{:.16g}", julian_day(micros_)); break;
      default: return false;
    }
    return true;
  }

  bool write_clock(char letter) {
    const Word hour = clock_ / kMicrosPerHour;
    const Word fraction = clock_ % kMicrosPerSecond;
    // Rounding never reaches the next second, which the other directives do not show.
    const Word millis = std::min<Word>((fraction + 500) / 1000, 999);
    const Word seconds = (micros_ - fraction) / kMicrosPerSecond;
    switch (letter) {
      case 'T': write("%H:%M:%S"); break;
      case 'R': write("%H:%M"); break;
      case 'H': pad(hour, 2); break;
      case 'k': pad(hour, 2, ' '); break;
      case 'I': pad((hour + 11) % 12 + 1, 2); break;
      case 'l': pad((hour + 11) % 12 + 1, 2, ' '); break;
      case 'p': text_ += hour < 12 ? "AM" : "PM"; break;
      case 'P': text_ += hour < 12 ? "am" : "pm"; break;
      case 'M': pad(clock_ / kMicrosPerMinute % 60, 2); break;
      case 'S': pad(clock_ / kMicrosPerSecond % 60, 2); break;
      case 'f':
        write("%S.");
        pad(millis, 3);
        break;
      case 's':
        text_ += time_.subsecond
                     ? fmt::format("{:.3f}", static_cast<double>(seconds * 1000 + millis) / 1000)
                     : std::to_string(seconds);
        break;
      case '%': text_ += '%'; break;
      default: return false;
    }
    return true;
  }

  void pad(Word number, std::size_t width, char fill = '0') {
    const fmt::format_int digits(number);
    text_.append(width - std::min(width, digits.size()), fill).append(digits.data(), digits.size());
  }

  /// Earlier years come of a small number, which counts as a Julian day but is hardly meant so.
  static int year_of(std::chrono::sys_days day) {
    const int year = static_cast<int>(std::chrono::year_month_day(day).year());
    if (year < 0) {
      fail(
          "the time is before the year 0000; a number counts Julian days, unless it is written "
          "datetime(N, 'unixepoch'), and a date goes in quotes: '2001-06-30'");
    }
    return year;
  }

  static Word days_into_year(std::chrono::sys_days day) {
    return (day - std::chrono::sys_days(std::chrono::year_month_day(day).year() / 1 / 1)).count();
  }

  const DateTime& time_;
  Word micros_;
  std::chrono::sys_days day_;
  std::chrono::year_month_day date_;
  Word clock_;  // Since midnight.
  std::string text_;
};

}  // namespace

std::string format_date(std::string_view format, const DateTime& time) {
  DateWriter writer(time);
  writer.write(format);
  return writer.take();
}

double julian_day(Word micros) {
  // Whole milliseconds give the very float that SQLite does.
  const Word millis = (micros - kJulianEpoch) / 1000;
  const Word rest = (micros - kJulianEpoch) % 1000;
  return (static_cast<double>(millis) + static_cast<double>(rest) / 1000) / 86'400'000;
}

void check_date_format(std::string_view format) {
  if (format.find('%') == std::string_view::npos) {
    fail(excerpt(format) + " is no format of strftime; write one such as '%Y-%m-%d %H:%M:%S'");
  }
  format_date(format, {.micros = 0});
}

}  // namespace varve::sql
