#include "engine/bulk/work.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <span>

namespace varve {

void Work::operator+=(const Work& more) {
  earliest = std::min(earliest, more.earliest);
  latest = std::max(latest, more.latest);
  time_points = std::max(time_points, more.time_points);
  derived += more.derived;
  rules.resize(std::max(rules.size(), more.rules.size()));
  for (std::size_t i = 0; i < more.rules.size(); ++i) rules[i] += more.rules[i];
}

std::vector<RunReport::RuleCost> rule_costs(const CheckedProgram& program, const Work& work) {
  std::vector<RunReport::RuleCost> costs;
  // A rule that was written once is one row, however many the checker has made of it.
  std::map<std::pair<std::uint32_t, std::uint32_t>, std::size_t> rows;
  for (std::size_t i = 0; i < program.rules.size(); ++i) {
    const Span span = program.rules[i].span;
    const auto [row, is_new] = rows.try_emplace({span.file, span.begin}, costs.size());
    if (is_new) costs.push_back({locate(program.sources, span), excerpt(program.sources, span)});
    if (i >= work.rules.size()) continue;
    RunReport::RuleCost& cost = costs[row->second];
    cost.seconds += std::chrono::duration<double>(work.rules[i].time).count();
    cost.matches += work.rules[i].matches;
    cost.derived += work.rules[i].derived;
    cost.visited += work.rules[i].visited;
  }
  std::ranges::stable_sort(costs, std::greater(), &RunReport::RuleCost::seconds);
  return costs;
}

}  // namespace varve
