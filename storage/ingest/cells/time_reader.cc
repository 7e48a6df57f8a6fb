#include "storage/ingest/cells/time_reader.h"

#include <fmt/format.h>

#include <algorithm>

#include "storage/ingest/cells/digits.h"
#include "storage/ingest/cells/numbers.h"
#include "storage/ingest/stream/record.h"
#include "storage/value/parse.h"
#include "storage/value/text.h"

namespace varve {
namespace {

Word in_range(std::optional<Word> instant, std::string_view text) {
  if (instant && *instant >= kMinTimestamp && *instant <= kMaxTimestamp) return *instant;
  throw CellFault(excerpt(text) + " is not a time in the years 0001 to 9999");
}

/// 20240102 or 20240102101500, within two centuries.
std::optional<WrittenTime> compact_time(std::string_view digits) {
  if (!digits.starts_with("19") && !digits.starts_with("20")) return {};
  if (digits.size() != 8 && digits.size() != 14) return {};
  std::string text = fmt::format("{}T{}", digits.substr(0, 8), digits.substr(8));
  text.resize(15, '0');
  const std::optional<WrittenTime> time = scan_time(text);
  if (!time || !midnight_of(time->numbers[0], time->numbers[1], time->numbers[2])) return {};
  return time;
}

std::optional<Word> date_in_order(const WrittenTime& time, unsigned order) {
  const auto [a, b, c] = time.numbers;
  if (order == Conventions::kYearFirst) {
    return time.padded ? midnight_of(full_year(a), b, c) : std::nullopt;
  }
  const int year = time.date == WrittenTime::Date::Short ? full_year(c) : c;
  return order == Conventions::kDayFirst ? midnight_of(year, b, a) : midnight_of(year, a, b);
}

}  // namespace

TimeReader::TimeReader(const InputOptions& options, Conventions& conventions)
    : conventions_(conventions),
      zone_(options),
      format_name_(options.time_format),
      count_(TimeCount::named(format_name_)),
      years_(options.year) {
  if (!format_name_.empty() && count_ == nullptr) format_.emplace(format_name_);
  if (count_ != nullptr && count_->units == 1 && count_->origin == 0) epoch_unit_ = count_->micros;
}

TimeReader::TimeReader(const TimeReader& other, Conventions& conventions)
    : conventions_(conventions),
      zone_(other.zone_),
      format_name_(other.format_name_),
      format_(other.format_),
      count_(other.count_),
      epoch_unit_(other.epoch_unit_),
      epoch_lengths_(other.epoch_lengths_),
      years_(other.years_) {}

Word TimeReader::read(std::string_view text) {
  if (format_) {
    if (const std::optional<WrittenTime> time = format_->scan(text)) return resolve(*time, text);
    throw CellFault(fmt::format("{} is not a time that fits --time-format {}", excerpt(text),
                                excerpt(format_name_)));
  }
  if (!format_name_.empty()) return read_count(text);
  if (const std::optional<Word> instant = read_iso(text)) return *instant;
  if (scale_number(text, 0)) return read_number(text);
  if (const std::optional<WrittenTime> time = scan_time(text)) return resolve(*time, text);
  throw CellFault(excerpt(text) +
                  " is not a time in any known form; describe it with --time-format");
}

bool TimeReader::read_whole_count(std::string_view text, Word& instant) const {
  Word unit = epoch_unit_;
  if (text.size() <= 16 && (epoch_lengths_ >> text.size() & 1) != 0 && text[0] > '0') {
    unit = text.size() <= 10 ? kMicrosPerSecond : text.size() <= 13 ? 1000 : 1;
  }
  return unit != 0 && read_padded_int(text, instant) &&
         !__builtin_mul_overflow(instant, unit, &instant);
}

std::optional<Word> TimeReader::read_iso(std::string_view text) {
  std::string_view rest = text;
  if (Word wall = 0; iso_.take(rest, wall)) {
    if (rest.empty()) return conventions_.surveying ? 0 : local_instant(wall, {}, text);
    const std::string_view written = rest;
    if (const std::optional<Word> offset = take_offset(rest); offset && rest.empty()) {
      offset_text_ = written;
      offset_ = *offset;
      return in_range(wall - offset_, text);
    }
  }
  // In a program a leap second runs on into the next minute, which would disorder a log.
  const bool may_leap = text.find(":60") != std::string_view::npos;
  return zone_.utc() && !may_leap ? parse_iso_timestamp(text) : std::nullopt;
}

Word TimeReader::local_instant(Word wall, std::string_view abbreviation, std::string_view text) {
  if (zone_.goes_by_order()) ++conventions_.revision;
  return in_range(zone_.instant(wall, abbreviation, text), text);
}

Word TimeReader::read_count(std::string_view text) {
  const std::optional<Word> instant = count_->instant(text);
  if (!instant) throw CellFault(excerpt(text) + " does not fit --time-format " + format_name_);
  // The two kinds of ticks are easily taken for each other, which is 1,600 years out.
  if (count_->units == 10 && text != "0" &&
      (instant < midnight_of(1700, 1, 1) || instant > midnight_of(2400, 1, 1)) &&
      conventions_.remarked == 0) {
    conventions_.remark(
        fmt::format("{} is far from the present as {}; perhaps --time-format {} is meant",
                    excerpt(text), format_name_, format_name_ == "dotnet" ? "filetime" : "dotnet"));
  }
  if (format_name_ != "excel") return in_range(instant, text);
  // Excel counts a 29 February 1900, so only the days after it line up. It keeps milliseconds.
  if (instant < midnight_of(1900, 3, 1)) throw CellFault(excerpt(text) + " is before March 1900");
  const Word wall = in_range(instant, text) - kMinTimestamp;
  return local_instant((wall + 500) / 1000 * 1000 + kMinTimestamp, {}, text);
}

/// The count of digits tells the unit of any time from 1973 to 2286.
Word TimeReader::read_number(std::string_view text) {
  if (const std::optional<WrittenTime> compact = compact_time(text)) return resolve(*compact, text);
  if (text == "0") return 0;
  const std::string_view digits = text.substr(0, text.find('.'));
  const TimeCount* count = TimeCount::of_digits(digits.size());
  if (count == nullptr || text[0] <= '0' || text.find_first_of("eE") != std::string_view::npos) {
    throw CellFault(excerpt(text) +
                    " could be a time in several units; use --time-format with epoch, epoch-ms, "
                    "epoch-us, epoch-ns, excel, webkit or a format such as %Y%m%d%H%M");
  }
  const Word instant = in_range(count->instant(text), text);
  const unsigned length = 1U << digits.size();
  if ((epoch_lengths_ & length) != 0 || conventions_.surveying) return instant;
  if (const std::optional<RivalReading> rival = rival_reading(digits, instant)) {
    const std::string doubt = fmt::format(
        "{} could be {} as well as a count since 1970; say which with --time-format {} or {}",
        excerpt(text), rival->meaning, rival->format, count->name);
    if (rival->is_likely) throw CellFault(doubt, CellFault::Scope::File);
    conventions_.remark(doubt + ". It is read as the latter");
  }
  epoch_lengths_ |= length;
  ++conventions_.revision;
  return instant;
}

Word TimeReader::resolve(const WrittenTime& time, std::string_view text) {
  const auto [year, month, day] = time.numbers;
  std::optional<Word> midnight;
  switch (time.date) {
    case WrittenTime::Date::Known: midnight = midnight_of(year, month, day); break;
    case WrittenTime::Date::Yearless:
      if (conventions_.surveying) return 0;
      midnight = years_.midnight(month, day, text, conventions_);
      break;
    default: midnight = ordered_date(time, text);
  }
  if (!midnight) throw CellFault(excerpt(text) + " names a day that does not exist");
  if (conventions_.surveying) return 0;
  const Word wall = *midnight + time.clock;
  return time.offset ? in_range(wall - *time.offset, text) : local_instant(wall, time.zone, text);
}

std::optional<Word> TimeReader::ordered_date(const WrittenTime& time, std::string_view text) {
  unsigned valid = 0;
  std::optional<Word> date;
  bool ambiguous = false;
  for (unsigned order = 1; order <= Conventions::kYearFirst; order *= 2) {
    const std::optional<Word> reading = date_in_order(time, order);
    if (reading) valid |= order;
    if (!reading || (conventions_.orders & order) == 0) continue;
    ambiguous = ambiguous || (date && date != reading);
    date = reading;
  }
  if (valid == 0) return {};
  if (!date && conventions_.order_line == 0) {
    throw CellFault(excerpt(text) + " does not fit --date-order");
  }
  if (!date) {
    throw CellFault(fmt::format("{} has day and month in another order than line {}; say which is "
                                "right with --date-order dmy or mdy",
                                excerpt(text), conventions_.order_line),
                    CellFault::Scope::File);
  }
  if ((conventions_.orders & ~valid) != 0) {
    conventions_.orders &= valid;
    conventions_.order_line = conventions_.line;
    ++conventions_.revision;
  }
  if (!ambiguous) return date;
  throw CellFault(fmt::format("{} is ambiguous, and no other date tells day from month; use "
                              "--date-order dmy{}",
                              excerpt(text), time.padded ? ", mdy or ymd" : " or mdy"),
                  CellFault::Scope::Undecided);
}

TimeReader::Memory TimeReader::memory() const {
  const auto [year, month, day] = years_.last();
  return {years_.first().year, year, month, day, epoch_lengths_, zone_.previous};
}

void TimeReader::recall(const Memory& memory) {
  const auto number = [&](std::size_t i) { return static_cast<int>(memory[i]); };
  if (number(2) != 0) years_.resume(number(0), {number(1), number(2), number(3)});
  if (format_name_.empty()) epoch_lengths_ = number(4);
  zone_.previous = memory[5];
}

}  // namespace varve
