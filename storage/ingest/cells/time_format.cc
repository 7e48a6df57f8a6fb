#include "storage/ingest/cells/time_format.h"

#include <absl/time/time.h>
#include <fmt/format.h>

#include <absl/strings/str_replace.h>
#include <re2/re2.h>
#include <algorithm>
#include <map>
#include <vector>
#include "storage/ingest/stream/text_stream.h"
#include "storage/value/calendar.h"
#include "storage/value/limits.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

struct Directive {
  char letter;
  std::string_view abseil;  // Empty if Abseil lacks it, or would ignore what it reads.
  std::string_view pattern;
};

constexpr std::string_view kTwoDigits = R"(\s*\d\d?)";
constexpr Directive kDirectives[] = {
    {'Y', "%E4Y", R"(\d{4})"},  // Plain %Y takes any number of digits.
    {'y', "%y", kTwoDigits},   {'m', "%m", kTwoDigits},
    {'d', "%d", kTwoDigits},   {'e', "%e", kTwoDigits},
    {'H', "%H", kTwoDigits},   {'I', "%I", kTwoDigits},
    {'M', "%M", kTwoDigits},   {'S', "%S", kTwoDigits},
    {'b', "%b", R"(\pL+)"},    {'B', "%B", R"(\pL+)"},
    {'h', "%h", R"(\pL+)"},    {'a', "%a", R"(\pL+)"},
    {'A', "%A", R"(\pL+)"},    {'p', "%p", R"(\pL\pL)"},
    {'f', "%E*f", R"(\d*)"},   {'z', "%Ez", R"([Zz]|[-+][\d:]+)"},
    {'s', "%s", R"(-?\d+)"},   {'%', "%%", "%"},
    {'L', "", R"(\d{1,3})"},   {'j', "", R"(\d{1,3})"},
    {'G', "", R"(\d{4})"},     {'V', "", R"(\d\d?)"},
    {'u', "", R"(\d)"}};

const Directive& directive(char letter) {
  const Directive* found = std::ranges::find(kDirectives, letter, &Directive::letter);
  if (found != std::end(kDirectives)) return *found;
  throw Error(Error::Kind::Usage,
              fmt::format("--time-format: %{} is not supported; use %Y %y %m %b %d %a %j %G %V %u "
                          "%H %I %p %M %S %f %L %z %F %T",
                          printable({&letter, 1})));
}

}  // namespace

TimeFormat::TimeFormat(std::string_view written) {
  const std::string format = absl::StrReplaceAll(
      std::string(written),
      {{"%%", "%%"}, {"%F", "%Y-%m-%d"}, {"%T", "%H:%M:%S"}, {"%R", "%H:%M"}, {"%D", "%m/%d/%y"}});
  std::string pattern;
  for (std::size_t i = 0; i < format.size(); ++i) {
    if (format[i] != '%') {
      format_.push_back(format[i]);
      pattern += format[i] == ' ' ? R"(\s*)" : RE2::QuoteMeta(format.substr(i, 1));
      continue;
    }
    letters_.push_back(++i < format.size() ? format[i] : ' ');
    format_ += directive(letters_.back()).abseil;
    pattern += fmt::format("({})", directive(letters_.back()).pattern);
  }
  const bool has_day = has("mbBhs") || (has("j") && has("Yy")) || (has("G") && has("V"));
  if (!has_day || (has("I") && !has("p")) || has("G") != has("V")) {
    throw Error(Error::Kind::Usage,
                "--time-format must be epoch, epoch-ms, epoch-us, epoch-ns, excel, filetime, "
                "dotnet, webkit, cocoa, ntp, or a format such as '%d.%m.%Y %H:%M'. That needs a "
                "month, or a year and %j, or %G and %V; and %p if it has %I");
  }
  parts_ = std::make_shared<RE2>(pattern, RE2::Quiet);
}

std::optional<WrittenTime> TimeFormat::scan(std::string_view text) const {
  if (has("LjGVu")) return scan_by_parts(text);
  // Abseil would move a leap second on to the next minute.
  const std::optional<WrittenTime> leap =
      text.find("60") != std::string_view::npos ? scan_by_parts(text) : std::nullopt;
  return leap ? leap : parse(format_, text);
}

std::optional<WrittenTime> TimeFormat::parse(const std::string& format,
                                             std::string_view text) const {
  // A leap year stands in for a missing one, so that 29 February is read.
  const bool has_year = has("YysG");
  const std::string input = (has_year ? "" : "2000 ") + std::string(text);
  absl::Time instant;
  if (input.find('\0') != std::string::npos ||
      !absl::ParseTime(has_year ? format : "%E4Y " + format, input, &instant, nullptr)) {
    return {};
  }
  const Word micros = absl::ToUnixMicros(instant);
  if (micros < kMinTimestamp || micros > kMaxTimestamp) return {};
  const absl::CivilDay day = absl::ToCivilDay(instant, absl::UTCTimeZone());
  WrittenTime time;
  time.date = has_year ? WrittenTime::Date::Known : WrittenTime::Date::Yearless;
  time.numbers = {static_cast<int>(day.year()), day.month(), day.day()};
  time.clock = (micros - kMinTimestamp) % kMicrosPerDay;
  if (has("zs")) time.offset = 0;
  return time;
}

/// Cuts the text into its directives, and spells it anew in those that Abseil reads well.
std::optional<WrittenTime> TimeFormat::scan_by_parts(std::string_view text) const {
  std::vector<re2::StringPiece> groups(letters_.size() + 1);
  if (!parts_->Match({text.data(), text.size()}, 0, text.size(), RE2::ANCHOR_BOTH, groups.data(),
                     static_cast<int>(groups.size()))) {
    return {};
  }
  std::map<char, std::string> parts;
  for (std::size_t i = 0; i < letters_.size(); ++i) {
    parts[letters_[i]] = trim({groups[i + 1].data(), groups[i + 1].size()});
  }
  const auto number = [&](char letter, int absent) {
    return parts.contains(letter) ? std::stoi(parts.at(letter)) : absent;
  };
  if (has("L")) parts['f'] = fmt::format("{:03}", number('L', 0));
  if (number('S', 0) == 60) {
    parts['S'] = "59";
    parts['f'] = "999999";
  }
  if (has("jV")) {
    const auto date = has("V")
                          ? week_date(number('G', 0), number('V', 0), number('u', 1))
                          : ordinal_date(number('Y', full_year(number('y', 0))), number('j', 0));
    if (!date) return {};
    parts.erase('y');
    parts['Y'] = fmt::format("{:04}", (*date)[0]);
    parts['m'] = std::to_string((*date)[1]);
    parts['d'] = std::to_string((*date)[2]);
  }
  std::string format;
  std::string spelled;
  for (const Directive& part : kDirectives) {
    if (part.abseil.empty() || !parts.contains(part.letter)) continue;
    format.append(part.abseil).push_back('|');
    spelled.append(parts.at(part.letter)).push_back('|');
  }
  return parse(format, spelled);
}

}  // namespace varve
