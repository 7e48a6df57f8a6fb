#include "engine/search/dead_ends.h"

#include <algorithm>

#include "storage/base/assert.h"

namespace varve {
namespace {

constexpr std::size_t kMostEntries = 128;

/// Joins the neighbours whose joint span is smallest for its distance from the end.
void coarsen(std::vector<DeadEnd>& ends) {
  std::vector<double> costs;
  for (std::size_t i = 1; i < ends.size(); ++i) {
    costs.push_back(static_cast<double>(ends[i].failed - ends[i - 1].split) /
                    static_cast<double>(ends.back().failed - ends[i].failed + 1));
  }
  std::vector<double> sorted = costs;
  std::ranges::nth_element(sorted, sorted.begin() + kMostEntries / 4);
  std::size_t kept = 0;
  bool joined = false;
  for (std::size_t i = 1; i < ends.size(); ++i) {
    joined = !joined && costs[i - 1] <= sorted[kMostEntries / 4];
    if (joined) {
      ends[kept].failed = ends[i].failed;
    } else {
      ends[++kept] = ends[i];
    }
  }
  ends.resize(kept + 1);
}

}  // namespace

void add_dead_end(std::vector<DeadEnd>& ends, DeadEnd end) {
  // A change at or before the split redoes that time point anyway.
  if (end.failed <= end.split) return;
  const auto after = std::ranges::upper_bound(ends, end.split, {}, &DeadEnd::split);
  if (after != ends.begin() && std::prev(after)->failed >= end.failed) return;
  const auto first = std::ranges::lower_bound(ends, end.split, {}, &DeadEnd::split);
  const auto last = std::ranges::upper_bound(first, ends.end(), end.failed, {}, &DeadEnd::failed);
  ends.insert(ends.erase(first, last), end);
  if (ends.size() > kMostEntries) coarsen(ends);
  VARVE_AUDIT(std::ranges::is_sorted(ends, {}, &DeadEnd::split) &&
              std::ranges::is_sorted(ends, {}, &DeadEnd::failed));
}

Moment take_dead_ends(std::vector<DeadEnd>& ends, Moment from) {
  const auto first = std::ranges::lower_bound(ends, from, {}, &DeadEnd::split);
  const Moment latest = first == ends.end() ? kBeforeAll : ends.back().failed;
  ends.erase(first, ends.end());
  return latest;
}

Moment reopening_point(const std::vector<DeadEnd>& ends, Moment changed) {
  const auto first = std::ranges::lower_bound(ends, changed, {}, &DeadEnd::failed);
  return first == ends.end() ? changed : std::min(changed, first->split);
}

}  // namespace varve
