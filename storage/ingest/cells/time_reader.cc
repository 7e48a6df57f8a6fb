#include "storage/ingest/cells/time_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "storage/ingest/cells/digits.h"
#include "storage/ingest/cells/numbers.h"
#include "storage/ingest/stream/record.h"
#include "storage/value/iso_time.h"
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

/// `/Date(1741082400123)/`, of PowerShell and .NET. The milliseconds are since 1970 in UTC, even if
/// the writer's offset follows them. Outside JSON the slashes may keep their escapes.
std::optional<Word> microsoft_date(std::string_view in) {
  take_char(in, '\\');
  if (!in.starts_with("/Date(")) return {};
  Word count = 0;
  const auto [end, error] = std::from_chars(in.data() + 6, in.data() + in.size(), count);
  in.remove_prefix(end - in.data());
  if (error != std::errc() || (!in.starts_with(')') && !take_offset(in))) return {};
  if ((in != ")/" && in != ")\\/") || __builtin_mul_overflow(count, 1000, &count)) return {};
  return count;
}

CellFault unknown_unit(std::string_view text, CellFault::Scope scope) {
  return CellFault(excerpt(text) +
                       " could be a time in several units; use --time-format with epoch, epoch-ms, "
                       "epoch-us, epoch-ns, excel, webkit or a format such as %Y%m%d%H%M",
                   scope);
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
  if (count_ != nullptr && count_->units == 1 && count_->origin == 0) quick_unit_ = count_->micros;
}

TimeReader::TimeReader(const TimeReader& other, Conventions& conventions)
    : conventions_(conventions),
      zone_(other.zone_),
      format_name_(other.format_name_),
      format_(other.format_),
      count_(other.count_),
      epoch_digits_(other.epoch_digits_),
      quick_unit_(other.quick_unit_),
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
  if (const std::optional<Word> instant = microsoft_date(text)) return in_range(instant, text);
  throw CellFault(excerpt(text) +
                  " is not a time in any known form; describe it with --time-format");
}

[[gnu::flatten]] bool TimeReader::read_whole_count(std::string_view text, Word& instant) const {
  const bool is_usual =
      epoch_digits_ == 0 ||
      (text[0] > '0' && (text.size() == epoch_digits_ || text.size() + 1 == epoch_digits_));
  return quick_unit_ != 0 && is_usual && read_padded_int(text, instant) &&
         !__builtin_mul_overflow(instant, quick_unit_, &instant);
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
  // Nothing but digits may as well be a count.
  const auto time = std::ranges::all_of(text, is_digit) ? std::nullopt : parse_iso_time(text);
  if (!time) return {};
  const Word wall =
      time->wall - time->leap;  // Running on into the next minute would disorder a log.
  if (time->offset) return in_range(wall - *time->offset, text);
  return conventions_.surveying ? 0 : local_instant(wall, {}, text);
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

Word TimeReader::read_number(std::string_view text) {
  if (text == "0") return 0;
  if (const std::optional<WrittenTime> compact = compact_time(text); compact && epoch_digits_ == 0)
    return resolve(*compact, text);
  const std::string_view digits = text.substr(0, text.find('.')).substr(text[0] == '-' ? 1 : 0);
  if (digits.size() < 9 || digits[0] == '0' || text.find_first_of("eE") != std::string_view::npos)
    throw unknown_unit(text, CellFault::Scope::Row);
  if (epoch_digits_ == 0) settle_unit(text, digits);
  const TimeCount& count = *TimeCount::of_digits(epoch_digits_);
  const std::optional<Word> instant = count.instant(text);
  // A count that lies within four months of 1970 is likelier to be in a larger unit.
  if (instant >= kMinTimestamp && instant <= kMaxTimestamp && digits.size() + 2 >= epoch_digits_ &&
      !compact_time(text))
    return *instant;
  const bool is_mixed = TimeCount::is_recent(digits);
  throw CellFault(fmt::format("{} does not seem to be in {}, as other counts of its column are; a "
                              "column has one unit, which --time-format can name",
                              excerpt(text), count.name),
                  is_mixed ? CellFault::Scope::File : CellFault::Scope::Row);
}

/// The number of digits tells the unit of a time from 1978 to 2286. Any other count waits for such
/// a one: 253402300799000 is 1978 in microseconds, but in milliseconds it is the end of 9999.
void TimeReader::settle_unit(std::string_view text, std::string_view digits) {
  const TimeCount* count = text[0] == '-' ? nullptr : TimeCount::of_digits(digits.size());
  const auto undecided =
      conventions_.closed && count == nullptr ? CellFault::Scope::Row : CellFault::Scope::Undecided;
  if (count == nullptr) throw unknown_unit(text, undecided);
  const Word instant = in_range(count->instant(text), text);
  const std::optional<RivalReading> rival = rival_reading(digits, instant);
  const TimeCount* larger =
      digits.size() % 3 == 0 ? TimeCount::of_digits(digits.size() - 2) : nullptr;
  if (rival) {
    const std::string doubt = fmt::format(
        "{} could be {} as well as a count since 1970; say which with --time-format {} or {}",
        excerpt(text), rival->meaning, rival->format, count->name);
    // A survey makes no remarks, so it leaves such a count to be read in earnest.
    if (rival->is_likely || conventions_.surveying) throw CellFault(doubt, CellFault::Scope::File);
    conventions_.remark(doubt + ". It is read as the latter");
  }
  if (larger != nullptr && larger->instant(text) <= kMaxTimestamp + kMicrosPerDay)
    throw unknown_unit(text, undecided);
  set_unit(digits.size());
  conventions_.narrow();
}

void TimeReader::set_unit(std::size_t digits) {
  epoch_digits_ = digits / 3 * 3 + 1;
  const TimeCount& count = *TimeCount::of_digits(epoch_digits_);
  quick_unit_ = count.units == 1 ? count.micros : 0;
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
    conventions_.narrow();
  }
  if (!ambiguous) return date;
  throw CellFault(fmt::format("{} is ambiguous, and no other date tells day from month; use "
                              "--date-order dmy{}",
                              excerpt(text), time.padded ? ", mdy or ymd" : " or mdy"),
                  CellFault::Scope::Undecided);
}

TimeReader::Memory TimeReader::memory() const {
  const auto [year, month, day] = years_.last();
  const Word lengths = epoch_digits_ == 0 ? 0 : Word{1} << epoch_digits_;
  return {years_.first().year, year, month, day, lengths, zone_.previous};
}

void TimeReader::recall(const Memory& memory) {
  const auto number = [&](std::size_t i) { return static_cast<int>(memory[i]); };
  if (number(2) != 0) years_.resume(number(0), {number(1), number(2), number(3)});
  // Bit n says that the column has had a count of n digits. The likeliest length gives the unit.
  for (const std::size_t digits : {10, 13, 16, 19, 9, 12, 15, 18}) {
    if (format_name_.empty() && epoch_digits_ == 0 && (memory[4] >> digits & 1) != 0)
      set_unit(digits);
  }
  zone_.previous = memory[5];
}

}  // namespace varve
