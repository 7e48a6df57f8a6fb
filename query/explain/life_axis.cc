#include "query/explain/life_axis.h"

#include <absl/time/civil_time.h>
#include <absl/time/time.h>
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "query/explain/axis.h"

namespace varve {
namespace {

/// Months differ in length, so no Axis begins with each.
std::vector<TimeLabel> label_months(TimeRange times, std::size_t most) {
  const auto month_of = [](Word time) {
    return absl::ToCivilMonth(absl::FromUnixMicros(time), absl::UTCTimeZone());
  };
  const absl::CivilMonth first = month_of(times.first);
  const absl::CivilMonth last = month_of(times.last);
  int step = 1;
  for (const int months : {1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 2400, 6000, 12000, 24000}) {
    step = months;
    if (std::cmp_less((last - first) / step, most)) break;
  }
  std::vector<TimeLabel> labels;
  for (auto month = first - (first - absl::CivilMonth(0)) % step; month <= last; month += step) {
    const Word at = absl::ToUnixMicros(absl::FromCivil(month, absl::UTCTimeZone()));
    if (times.contains(at))
      labels.push_back({at, fmt::format("{:04}-{:02}", month.year(), month.month())});
  }
  return labels;
}

}  // namespace

Word time_word(const Value& time) {
  const auto* stamp = std::get_if<Timestamp>(&time);
  return stamp != nullptr ? stamp->time_since_epoch().count() : std::get<std::int64_t>(time);
}

std::string time_argument(const Value& time) {
  return to_string(time).substr(std::holds_alternative<Timestamp>(time) ? 1 : 0);
}

std::string readable_time(const Value& time) {
  std::string text = time_argument(time);
  if (!std::holds_alternative<Timestamp>(time)) return text;
  text[text.find('T')] = ' ';
  if (text.ends_with(":00")) text.resize(text.size() - 3);
  if (text.ends_with(" 00:00")) text.resize(text.size() - 6);
  return text;
}

std::vector<TimeLabel> label_times(const Value& from, const Value& to, double letters) {
  using namespace std::chrono_literals;
  const bool timestamps = std::holds_alternative<Timestamp>(from);
  const TimeRange times{time_word(from), std::max(time_word(from), time_word(to) - 1)};
  const Moment length = Moment{times.last} - times.first;
  const std::size_t longest = !timestamps ? std::max(to_string(from).size(), to_string(to).size())
                              : length < Duration(30s).count() ? sizeof("00:00:00.000000")
                                                               : sizeof("2000-01-01");
  const std::size_t most = std::max<std::size_t>(
      3, static_cast<std::size_t>(letters) / std::max<std::size_t>(longest + 1, 8));
  if (timestamps && length > Duration(80 * 24h).count()) return label_months(times, most);

  const Axis axis = fit_axis(times, timestamps, most);
  std::vector<TimeLabel> labels;
  std::string last_date;
  for (std::size_t i = axis.start < times.first ? 1 : 0; i < axis.size; ++i) {
    const auto at = static_cast<Word>(axis.start + axis.step * i);
    const std::string text = readable_time(timestamps ? Value(Timestamp(Duration(at))) : Value(at));
    const std::string date = text.substr(0, text.find(' '));
    const bool is_new_day = std::exchange(last_date, date) != date;
    labels.push_back(date == text
                         ? TimeLabel{at, text}
                         : TimeLabel{at, text.substr(date.size() + 1), is_new_day ? date : ""});
  }
  return labels;
}

}  // namespace varve
