#include "query/sql/bridge/instant.h"

#include <algorithm>
#include <string>

#include "storage/value/calendar.h"
#include "storage/value/limits.h"
#include "storage/value/parse.h"
#include "storage/value/print.h"
#include "storage/value/text.h"

namespace varve::sql {
namespace {

std::ptrdiff_t leading_digits(std::string_view text) {
  return std::ranges::find_if_not(text, is_digit) - text.begin();
}

std::optional<Word> take_week_date(int year, std::string_view& in) {
  const std::optional<Word> in_first_week = midnight_of(year, 1, 4);
  const std::optional<int> week = take_digits(in, 2, 2);
  const int day =
      take_char(in, '-') || leading_digits(in) > 0 ? take_digits(in, 1, 1).value_or(0) : 1;
  if (!in_first_week || !week || *week < 1 || day < 1 || day > 7) return {};
  const Word since_monday = ((*in_first_week / kMicrosPerDay + 3) % 7 + 7) % 7;
  const Word monday = *in_first_week + ((*week - 1) * 7 - since_monday) * kMicrosPerDay;
  if (monday > midnight_of(year, 12, 28)) return {};
  return monday + (day - 1) * kMicrosPerDay;
}

std::optional<Word> take_any_date(std::string_view& in) {
  const std::optional<int> year = take_digits(in, 4, 4);
  const std::optional<Word> new_year = year ? midnight_of(*year, 1, 1) : std::nullopt;
  if (!new_year || in.empty()) return new_year;
  const bool extended = take_char(in, '-');
  if (take_char(in, 'W')) return take_week_date(*year, in);
  if (leading_digits(in) == 3) {
    const Word day = *new_year + (*take_digits(in, 3, 3) - 1) * kMicrosPerDay;
    return day >= *new_year && day <= midnight_of(*year, 12, 31) ? std::optional(day)
                                                                 : std::nullopt;
  }
  const int month = take_digits(in, 2, 2).value_or(0);
  if (extended && in.empty()) return midnight_of(*year, month, 1);
  if (extended && !take_char(in, '-')) return {};
  return midnight_of(*year, month, take_digits(in, 2, 2).value_or(0));
}

std::optional<Word> take_any_clock(std::string_view& in) {
  constexpr Word kSeconds[] = {3600, 60, 1};
  int fields[] = {0, 0, 0};
  std::size_t count = 0;
  do {
    const std::optional<int> field = take_digits(in, 2, 2);
    if (!field) return {};
    fields[count++] = *field;
  } while (count < 3 && (take_char(in, ':') || leading_digits(in) > 0));
  const std::optional<Word> whole = time_of_day(fields[0], fields[1], fields[2], 0);
  if (!whole) return {};
  return *whole + take_fraction(in) * kSeconds[count - 1];
}

std::string_view respelled(std::string_view text, std::string& buffer) {
  if (needs_no_respelling(text)) return text;
  const std::optional<Word> instant = parse_instant(text);
  if (!instant) return text;
  print_timestamp(*instant, ' ', buffer);
  return buffer;
}

}  // namespace

std::optional<Word> parse_instant(std::string_view text) {
  if (const std::optional<Word> usual = parse_iso_timestamp(text)) return usual;
  std::optional<Word> instant = take_any_date(text);
  if (instant && (take_char(text, 'T') || take_char(text, 't') || take_char(text, ' '))) {
    const std::optional<Word> clock = take_any_clock(text);
    const std::optional<Word> offset = text.empty() ? 0 : take_offset(text);
    if (!clock || !offset) return {};
    *instant += *clock - *offset;
  }
  if (!text.empty() || instant < kMinTimestamp || instant > kMaxTimestamp) return {};
  return instant;
}

bool is_written_time(std::string_view text) {
  return text.size() >= 10 && text[4] == '-' && text[7] == '-' && parse_instant(text);
}

bool needs_no_respelling(std::string_view text) {
  // A text of this shape is in the form already, or is no instant, unless it runs on from 24:00:00
  // or a leap second.
  if (text.size() < 19 || text[4] != '-' || text[7] != '-' || text[10] != ' ' || text[13] != ':' ||
      text[16] != ':' || text[17] == '6' || (text[11] == '2' && text[12] == '4')) {
    return false;
  }
  return text.size() == 19 ||
         (text[19] == '.' && text.size() > 20 && text.size() <= 26 && text.back() != '0' &&
          std::ranges::all_of(text.substr(20), is_digit));
}

int compare_instants(std::string_view a, std::string_view b) {
  thread_local std::string buffers[2];
  if (needs_no_respelling(a) && needs_no_respelling(b)) return a.compare(b);
  for (std::string& buffer : buffers) buffer.clear();
  return respelled(a, buffers[0]).compare(respelled(b, buffers[1]));
}

}  // namespace varve::sql
