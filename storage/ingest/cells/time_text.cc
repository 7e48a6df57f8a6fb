#include "storage/ingest/cells/time_text.h"

#include <absl/strings/ascii.h>
#include <absl/time/civil_time.h>

#include <algorithm>

#include "storage/value/calendar.h"
#include "storage/value/iso_time.h"
#include "storage/value/text.h"

namespace varve {
namespace {

class TimeScanner {
 public:
  explicit TimeScanner(std::string_view text) : in_(text) {}

  std::optional<WrittenTime> scan() {
    if (name(kWeekdays) != 0) skip(", ");
    if (!date()) return {};
    if (in_.empty()) return time_;
    if (!any_of({"T", "t", ":", "_"})) {
      if (!skip(", ")) return {};
      any_of({"at ", "- "});
    }
    if (!clock() || !zone()) return {};
    if (time_.date == WrittenTime::Date::Yearless && !in_.empty()) {  // As asctime writes it.
      time_.date = WrittenTime::Date::Known;
      if (!number(0, 4, 4) || !zone()) return {};
    }
    return in_.empty() ? std::optional(time_) : std::nullopt;
  }

 private:
  bool skip(std::string_view characters) {
    const std::size_t count = std::min(in_.find_first_not_of(characters), in_.size());
    in_.remove_prefix(count);
    return count > 0;
  }

  bool any_of(std::initializer_list<std::string_view> words) {
    const auto* word = std::ranges::find_if(words, [&](auto w) { return in_.starts_with(w); });
    if (word != words.end()) in_.remove_prefix(word->size());
    return word != words.end();
  }

  std::string_view letters() const {
    return in_.substr(0, std::ranges::find_if_not(in_, is_letter) - in_.begin());
  }

  std::size_t digits() const { return std::ranges::find_if_not(in_, is_digit) - in_.begin(); }

  /// A name is a whole word, perhaps with the dot of an abbreviation.
  int name(std::span<const std::string_view> names) {
    std::string_view word = letters();
    const int number = take_name(word, names);
    if (number == 0 || !word.empty()) return 0;
    in_.remove_prefix(letters().size());
    take_char(in_, '.');
    return number;
  }

  bool number(std::size_t index, std::size_t least, std::size_t most) {
    const std::optional<int> value = take_digits(in_, least, most);
    time_.numbers[index] = value.value_or(0);
    return value.has_value();
  }

  bool month_name() { return (time_.numbers[1] = name(kMonths)) != 0; }

  bool day() {
    if (digits() > 2 || !number(2, 1, 2)) return false;
    any_of({"st", "nd", "rd", "th"});
    return true;
  }

  bool date() {
    if (month_name()) return skip(" -/") && day() && year_after_name();
    std::string_view rest = in_;
    // A year or a month alone is no date here.
    if (const auto midnight = take_iso_date(rest); midnight && in_.size() - rest.size() >= 8) {
      time_.numbers = day_of(*midnight);
      in_ = rest;
      return true;
    }
    if (digits() == 4) {
      return number(0, 4, 4) && skip("-/. ") && (month_name() || number(1, 1, 2)) && skip("-/. ") &&
             day();
    }
    const std::string_view start = in_;
    if (!day()) return false;
    skip("-/. ");
    if (month_name()) return year_after_name();
    in_ = start;
    return numeric_date();
  }

  bool year_after_name() {
    const std::string_view start = in_;
    skip(",-/ ");
    const std::size_t size = digits();
    if (size == 4) return number(0, 4, 4);
    const bool joined = start.starts_with('-') || start.starts_with('/');
    if (size == 2 && joined && number(0, 2, 2)) {
      time_.numbers[0] = full_year(time_.numbers[0]);
    } else {
      in_ = start;
      time_.date = WrittenTime::Date::Yearless;
    }
    return true;
  }

  bool numeric_date() {
    const std::size_t before = in_.size();
    if (!number(0, 1, 2) || in_.find_first_of("-/.") != 0) return false;
    const char mark = in_[0];
    if (!take_char(in_, mark) || !number(1, 1, 2) || !take_char(in_, mark)) return false;
    const std::size_t size = digits();
    if ((size != 2 && size != 4) || !number(2, size, size)) return false;
    time_.date = size == 4 ? WrittenTime::Date::Numeric : WrittenTime::Date::Short;
    time_.padded = size == 2 && before - in_.size() == 8;
    return true;
  }

  bool clock() {
    const bool compact = digits() == 6;
    std::optional<int> hour = take_digits(in_, 1, 2);
    const bool has_minute = compact || take_char(in_, ':');
    const std::optional<int> minute = has_minute ? take_digits(in_, 2, 2) : 0;
    const bool has_second = compact || take_char(in_, ':');
    const std::optional<int> second = has_second ? take_digits(in_, 2, 2) : 0;
    if (!hour || !minute || !second) return false;
    const Word fraction = has_second ? take_fraction(in_) : 0;
    any_of({" ", "\u00a0", "\u202f"});
    const bool morning = any_of({"AM", "am", "a.m."});
    if (morning || any_of({"PM", "pm", "p.m."})) {
      if (*hour < 1 || *hour > 12) return false;
      hour = *hour % 12 + (morning ? 0 : 12);
    } else if (!has_minute) {
      return false;
    }
    const std::optional<Word> micros = time_of_day(*hour, *minute, *second, fraction);
    time_.clock = micros.value_or(0);
    if (micros && *second == 60) time_.clock -= fraction + 1;
    return micros.has_value();
  }

  bool zone() {
    skip(" ");
    if (time_.offset || !time_.zone.empty()) return true;
    if (any_of({"UTC", "GMT", "utc", "Z", "z"})) time_.offset = 0;
    if (in_.starts_with('+') || in_.starts_with('-')) {
      time_.offset = take_offset(in_);
      if (!time_.offset) return false;
      skip(" ");
      // A name after an offset adds nothing: `+0100 CET`, `GMT+0100 (Central European Time)`.
      const bool remark = in_.starts_with('(') && in_.ends_with(')');
      in_.remove_prefix(remark ? in_.size() : letters().size());
    } else if (!time_.offset && letters().size() >= 3 && letters().size() <= 5) {
      time_.zone = letters();
      in_.remove_prefix(time_.zone.size());
    }
    skip(" ");
    return true;
  }

  std::string_view in_;
  WrittenTime time_;
};

}  // namespace

int take_name(std::string_view& in, std::span<const std::string_view> names) {
  for (std::size_t i = 0; i < names.size(); ++i) {
    const auto differs = std::ranges::mismatch(in, names[i], {}, absl::ascii_tolower).in1;
    const std::size_t size = differs - in.begin();
    if (size < std::min<std::size_t>(3, names[i].size())) continue;
    in.remove_prefix(size);
    return static_cast<int>(i) + 1;
  }
  return 0;
}

std::array<int, 3> day_of(Word midnight) {
  const absl::CivilDay day = absl::CivilDay(1970, 1, 1) + midnight / kMicrosPerDay;
  return {static_cast<int>(day.year()), day.month(), day.day()};
}

std::optional<WrittenTime> scan_time(std::string_view text) {
  if (text.starts_with('[') && text.ends_with(']')) text = text.substr(1, text.size() - 2);
  take_char(text, '@');
  return TimeScanner(text).scan();
}

}  // namespace varve
