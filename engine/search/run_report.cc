#include "engine/search/run_report.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "engine/state/reader.h"
#include "storage/value/dynamic.h"

namespace varve {

RunReport describe_run(const Ledger& ledger, const RunExtent& extent) {
  const auto as_time = [&](Moment moment) -> std::optional<Value> {
    if (!is_time(moment)) return std::nullopt;
    return to_value(ledger.program().time_type, static_cast<Word>(moment));
  };
  RunReport report{.through = as_time(extent.latest), .models = list_models(ledger).size()};
  if (extent.rewound_to != kAfterAll) {
    report.start = RunReport::Start::Rewound;
    if (extent.rewound_to > kMinTime) report.from = as_time(extent.rewound_to);
  } else if (extent.earliest == kAfterAll) {
    report.start = RunReport::Start::UpToDate;
  } else if (extent.resumed_after) {
    report.start = RunReport::Start::Resumed;
    report.from = as_time(*extent.resumed_after);
  } else {
    report.start = RunReport::Start::Beginning;
  }
  if (!is_complete(ledger)) {
    report.outcome = RunReport::Outcome::Paused;
  } else if (report.models == 0) {
    report.message = explain_no_model(ledger);
  }
  return report;
}

std::vector<RunReport::RuleCost> rule_costs(const CheckedProgram& program,
                                            const std::vector<RuleStats>& stats) {
  std::vector<RunReport::RuleCost> costs;
  for (std::size_t i = 0; i < stats.size(); ++i) {
    const Span span = program.rules[i].span;
    costs.push_back({locate(program.sources, span), excerpt(program.sources, span),
                     std::chrono::duration<double>(stats[i].time).count(), stats[i].matches,
                     stats[i].derived});
  }
  std::ranges::stable_sort(costs, std::greater(), &RunReport::RuleCost::seconds);
  return costs;
}

std::string explain_explosion(const CheckedProgram& program, std::uint64_t limit,
                              std::uint64_t revised_inputs,
                              const std::vector<std::uint64_t>& splits) {
  constexpr std::size_t kRulesNamed = 3;
  std::string text = fmt::format("there are more than {} models", limit);
  if (revised_inputs > 0) text += fmt::format(", counting {} revised inputs", revised_inputs);
  std::vector<std::size_t> rules(splits.size());
  std::iota(rules.begin(), rules.end(), 0);
  std::erase_if(rules, [&](std::size_t rule) { return splits[rule] == 0; });
  std::ranges::stable_sort(rules, std::greater(), [&](std::size_t rule) { return splits[rule]; });
  if (!rules.empty()) text += "\n  the rules that split most:";
  for (const std::size_t rule : std::span(rules).first(std::min(kRulesNamed, rules.size()))) {
    const Span span = program.rules[rule].span;
    text += fmt::format("\n    {} times, {}: {}", splits[rule], locate(program.sources, span),
                        excerpt(program.sources, span));
  }
  return text + "\n  --max-models raises this limit, and --models N asks for only N";
}

}  // namespace varve
