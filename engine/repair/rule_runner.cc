#include "engine/repair/rule_runner.h"

#include <algorithm>

namespace varve {

bool fix(Fixed& fixed, VariableId variable, Word value) {
  const auto place = std::ranges::lower_bound(fixed, variable, {}, &Fixed::value_type::first);
  if (place != fixed.end() && place->first == variable) return place->second == value;
  fixed.emplace(place, variable, value);
  return true;
}

std::optional<Word> value_in(const Fixed& fixed, VariableId variable) {
  const auto found = std::ranges::find(fixed, variable, &Fixed::value_type::first);
  return found == fixed.end() ? std::nullopt : std::optional(found->second);
}

RuleRunner::RuleRunner(const Layout& layout, View& before, View& after)
    : layout_(layout), before_(before), after_(after) {
  frame_.is_lenient = true;
}

const RuleRunner::AdornedPlan& RuleRunner::plan_for(const Adornment& adornment) {
  const auto [entry, is_new] = plans_.try_emplace(adornment);
  AdornedPlan& adorned = entry->second;
  if (!is_new) return adorned;
  const auto& [number, variables, delta] = adornment;
  const Rule& rule = layout_.program().rules[number];
  for (const VariableId variable : variables)
    adorned.given.push_back({variable, frame_.allocate()});
  PlanContext context{.program = layout_.program(),
                      .frame = frame_,
                      .indexes = indexes_,
                      .stored = &layout_,
                      .follows_time = true};
  adorned.plan = plan_rule(context, rule, adorned.given, delta ? &rule.body[*delta] : nullptr);
  before_.prepare(frame_, indexes_);
  after_.prepare(frame_, indexes_);
  return adorned;
}

bool RuleRunner::run(View& view, std::size_t rule, const Fixed& fixed, Moment moment, Rows& heads) {
  Adornment adornment{rule, {}, {}};
  for (const auto& [variable, value] : fixed) std::get<1>(adornment).push_back(variable);
  const AdornedPlan& planned = plan_for(adornment);
  for (std::size_t i = 0; i < fixed.size(); ++i) view[planned.given[i].reg] = fixed[i].second;
  return view.run(planned.plan, moment, heads);
}

void RuleRunner::run_on(View& view, std::size_t rule, std::size_t position, const LogRange& rows,
                        Moment moment, Rows& heads) {
  view.run(plan_for({rule, {}, position}).plan, moment, heads, rows);
}

}  // namespace varve
