#include "engine/plan/rule_planner.h"

#include "engine/plan/body_planner.h"

namespace varve {

Plan plan_rule(PlanContext& context, const Rule& rule, std::span<const Given> given,
               const Literal* delta) {
  GoalMaker maker(context.program, rule);
  std::vector<Goal> goals = maker.goals(rule.body, {});
  Scope scope(context.frame, rule);
  Code agreement;
  const Literal* driver = rule.driver ? &rule.body[*rule.driver] : nullptr;
  for (const Goal& goal : goals) {
    if (goal.kind == Goal::Kind::Atom && goal.literal == driver) {
      scope.unify(goal.parts[0].value(), Frame::kNow, agreement);
    }
  }
  for (const auto& [variable, reg] : given) scope.unify(variable, reg, agreement);

  // A delta plan runs once a round, so it pays for an index where a full plan may not. So does a
  // static rule in a repair, which runs once for each change.
  BodyPlanner::Use use{
      .repeated = delta != nullptr || (context.follows_time && driver == nullptr),
      .is_rule = true,
      .binds_all = rule.heads.empty() || rule.on_error == Rule::OnError::OnlyDerive};
  const bool is_listed = rule.atoms == Rule::Atoms::Listed;
  const std::span<const Head> heads =
      std::span(rule.heads).first(is_listed ? rule.heads.size() : 0);
  if (!is_listed) use.outputs = {rule.body.back().variable};
  for (const Head& head : heads) {
    for (const Expr& argument : head.arguments) collect_variables(argument, use.outputs);
  }
  BodyPlanner body(context, maker, std::move(goals), std::move(scope), std::move(use));
  body.code() = std::move(agreement);
  if (const Literal* first = delta != nullptr          ? delta
                             : context.gate != nullptr ? context.gate->partner
                                                       : driver) {
    body.start_with(*first, delta != nullptr);
  }
  body.place_rest();
  if (rule.on_error == Rule::OnError::OnlyDerive) body.code().push_back({OpCode::CheckNotEqual});

  Plan plan{.sources = &context.program.sources, .rule = &rule};
  if (!is_listed) plan.outputs = {body.scope()[rule.body.back().variable]};
  for (const Head& head : heads) {
    if (!context.program.predicates[head.predicate].schema.timed)
      plan.outputs.push_back(Frame::kZero);
    for (const Expr& argument : head.arguments) {
      plan.outputs.push_back(body.scope().evaluate(argument, body.code()));
    }
  }
  plan.solution = body.scope().site(rule.span);
  plan.steps = body.finish({.kind = rule.heads.empty() ? Step::Kind::Found : Step::Kind::Emit});
  return plan;
}

}  // namespace varve
