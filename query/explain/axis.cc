#include "query/explain/axis.h"

#include <vector>

#include "storage/value/limits.h"

namespace varve {
namespace {

std::vector<Moment> round_steps(bool timestamps) {
  std::vector<Moment> steps;
  const auto add_decades = [&](Moment from, Moment below) {
    for (Moment power = from; power < below; power *= 10) {
      steps.insert(steps.end(), {power, 2 * power, 5 * power});
    }
  };
  constexpr Moment kSecond = 1'000'000;
  add_decades(1, timestamps ? 10 * kSecond : kMaxTime);
  if (!timestamps) return steps;
  for (const int seconds : {10, 15, 30, 60, 120, 300, 600, 900, 1800}) {
    steps.push_back(seconds * kSecond);
  }
  for (const int hours : {1, 2, 3, 6, 12, 24, 48, 72, 120, 168}) {
    steps.push_back(hours * 3600 * kSecond);
  }
  add_decades(10 * 86'400 * kSecond, kMaxTimestamp);
  return steps;
}

}  // namespace

Axis fit_axis(TimeRange times, bool timestamps, std::size_t max_cells) {
  Axis axis;
  for (const Moment step : round_steps(timestamps)) {
    axis = {times.first - (times.first % step + step) % step, step};
    if ((times.last - axis.start) / step < static_cast<Moment>(max_cells)) break;
  }
  axis.size = axis.cell_of(times.last) + 1;
  return axis;
}

}  // namespace varve
