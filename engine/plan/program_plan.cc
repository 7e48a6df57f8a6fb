#include "engine/plan/program_plan.h"

#include <algorithm>
#include <numeric>

#include "engine/plan/body_planner.h"
#include "engine/plan/index_planner.h"

namespace varve {
namespace {

using Section = RulePlan::Section;

const Head* present_head(const Rule& rule) {
  if (rule.form != Rule::Form::Derive && rule.form != Rule::Form::Or) return nullptr;
  const auto found = std::ranges::find(rule.heads, false, &Head::future);
  return found == rule.heads.end() ? nullptr : &*found;
}

Moment moment_of_rule(const Rule& rule, const std::vector<Moment>& static_moments) {
  if (rule.driver) return kAfterAll;
  const Head* head = present_head(rule);
  Moment moment = head != nullptr ? static_moments[head->predicate] : kStaticMoment;
  for_each_atom(rule.body, [&](const Atom& atom, bool) {
    moment = std::max(moment, static_moments[atom.predicate]);
  });
  return moment;
}

bool computes_values(const Rule& rule) {
  std::vector<VariableId> matched;
  for_each_atom(rule.body, [&](const Atom& atom, bool) {
    for (const Pattern& argument : atom.arguments) {
      if (argument.form != Pattern::Form::Value) collect_variables(argument, matched);
    }
  });
  const auto computed = [&](const Expr& argument) {
    if (argument.form != Expr::Form::Variable) return argument.form != Expr::Form::Constant;
    return std::ranges::count(matched, argument.variable) == 0;
  };
  return std::ranges::any_of(
      rule.heads, [&](const Head& head) { return std::ranges::any_of(head.arguments, computed); });
}

Plan plan_rule(PlanContext& context, const Rule& rule, const Literal* delta) {
  GoalMaker maker(context.program, rule);
  std::vector<Goal> goals = maker.goals(rule.body, {});
  Scope scope(context.frame, rule);
  const Literal* driver = rule.driver ? &rule.body[*rule.driver] : nullptr;
  for (const Goal& goal : goals) {
    Code none;
    if (goal.kind == Goal::Kind::Atom && goal.literal == driver) {
      scope.unify(goal.parts[0].value(), Frame::kNow, none);
    }
  }
  // A delta plan runs once a round, so it pays for an index where a full plan may not.
  BodyPlanner::Use use{.repeated = delta != nullptr};
  for (const Head& head : rule.heads) {
    for (const Expr& argument : head.arguments) collect_variables(argument, use.outputs);
  }
  BodyPlanner body(context, maker, std::move(goals), std::move(scope), std::move(use));
  if (const Literal* first = delta != nullptr ? delta : driver) {
    body.start_with(*first, delta != nullptr);
  }
  body.place_rest();

  Plan plan{.sources = &context.program.sources, .rule = &rule};
  for (const Head& head : rule.heads) {
    if (!context.program.predicates[head.predicate].schema.timed) {
      plan.outputs.push_back(Frame::kZero);
    }
    for (const Expr& argument : head.arguments) {
      plan.outputs.push_back(body.scope().evaluate(argument, body.code()));
    }
  }
  plan.solution = body.scope().site(rule.span);
  plan.steps = body.finish({.kind = rule.heads.empty() ? Step::Kind::Found : Step::Kind::Emit});
  return plan;
}

/// Whether an atom can match derived facts of the moment at which its rule runs.
bool sees_present(const PlanContext& context, const Atom& atom) {
  return atom.predicate >= kFirstDeclared && !context.program.predicates[atom.predicate].input &&
         atom.timing != Timing::Before &&
         (*context.static_moments)[atom.predicate] == context.moment;
}

RulePlan place_rule(const PlanContext& context, std::size_t number) {
  const CheckedProgram& program = context.program;
  const Rule& rule = program.rules[number];
  RulePlan plan{.rule = number, .section = Section::Future};
  if (rule.driver) plan.driver = rule.body[*rule.driver].atom.predicate;
  if (const Head* head = present_head(rule)) {
    plan.section = Section::Derive;
    plan.stratum = program.predicates[head->predicate].stratum;
  } else if (rule.form == Rule::Form::Revise) {
    plan.section = Section::Revise;
  } else if (rule.form == Rule::Form::Fail) {
    plan.section = Section::Constraint;
    for_each_atom(rule.body, [&](const Atom& atom, bool monotone) {
      if (monotone || !sees_present(context, atom)) return;
      plan.stratum = std::max(plan.stratum, program.predicates[atom.predicate].stratum + 1);
    });
  }
  return plan;
}

RulePlan compile_rule(PlanContext& context, std::size_t number, const SearchPolicy& policy) {
  const Rule& rule = context.program.rules[number];
  RulePlan plan = place_rule(context, number);
  plan.full = plan_rule(context, rule, nullptr);
  for (const Literal& literal : rule.body) {
    if (literal.form != Literal::Form::Atom || !sees_present(context, literal.atom)) continue;
    const PredicateId predicate = literal.atom.predicate;
    const bool recursive = plan.section == Section::Derive &&
                           context.program.predicates[predicate].stratum == plan.stratum;
    if (recursive || (plan.section == Section::Constraint && policy.checks_before_decisions())) {
      plan.deltas.push_back({predicate, plan_rule(context, rule, &literal)});
    }
    plan.invents |= recursive && computes_values(rule);
  }
  plan.only_present = plan.section == Section::Derive && rule.form == Rule::Form::Derive &&
                      (!rule.driver || plan.full.outputs[0] == Frame::kNow);
  return plan;
}

std::vector<std::uint32_t> pivots_of(const Phase& phase, PredicateId predicate) {
  std::optional<std::vector<std::uint32_t>> pivots;
  for (const auto& [number, plan] : phase.recursions[predicate]) {
    const RulePlan& rule = phase.rules[number];
    const Access& delta = plan->outermost().access;
    const auto is_delta = [&](const Literal& literal) {
      return literal.form == Literal::Form::Atom && literal.atom.predicate == predicate;
    };
    if (!rule.only_present || rule.invents || rule.deltas.size() > 1 ||
        plan->rule->heads[0].predicate != predicate ||
        std::ranges::count_if(plan->rule->body, is_delta) > 1) {
      return {};
    }
    if (!pivots) {
      pivots.emplace(delta.width - 1);
      std::iota(pivots->begin(), pivots->end(), 1);
    }
    std::erase_if(*pivots,
                  [&](std::uint32_t slot) { return plan->outputs[slot] != delta.row + slot; });
  }
  return pivots.value_or(std::vector<std::uint32_t>());
}

/// Moves rules into switches, wherever enough of them share a slot to be worth a hash lookup.
std::vector<Switch> take_switches(const Phase& phase, const Frame& frame,
                                  std::vector<std::size_t>& driven) {
  constexpr std::size_t kLeastCases = 4;
  std::vector<Switch> switches;
  if (driven.empty()) return switches;
  const auto driver = [&](std::size_t rule) -> const Access& {
    return phase.rules[rule].full.outermost().access;
  };
  for (std::uint32_t slot = 1, width = driver(driven[0]).width; slot < width; ++slot) {
    Switch found{slot};
    std::vector<std::size_t> others;
    for (const std::size_t rule : driven) {
      const auto& known = driver(rule).key.empty() ? driver(rule).checks : driver(rule).key;
      const auto value = std::ranges::find(known, slot, &Access::Slot::slot);
      if (value != known.end() && frame.is_constant(value->reg)) {
        found.cases.emplace_back(value->reg, rule);
      } else {
        others.push_back(rule);
      }
    }
    if (found.cases.size() < kLeastCases) continue;
    switches.push_back(std::move(found));
    driven = std::move(others);
  }
  return switches;
}

void link(Phase& phase, const Frame& frame, std::size_t predicates) {
  std::ranges::stable_sort(
      phase.rules, {}, [](const RulePlan& rule) { return std::pair(rule.section, rule.stratum); });
  phase.drives.resize(predicates);
  phase.recursions.resize(predicates);
  for (std::size_t i = 0; i < phase.rules.size(); ++i) {
    const RulePlan& rule = phase.rules[i];
    for (auto s = static_cast<std::size_t>(rule.section) + 1; s < phase.sections.size(); ++s) {
      phase.sections[s] = i + 1;
    }
    if (rule.driver) phase.drives[*rule.driver].push_back(i);
    if (rule.section != Section::Derive) continue;
    for (const RulePlan::Delta& delta : rule.deltas) {
      phase.recursions[delta.predicate].emplace_back(i, &delta.plan);
    }
  }
  for (PredicateId p = 0; p < predicates; ++p) {
    phase.pivots.push_back(pivots_of(phase, p));
    phase.switches.push_back(take_switches(phase, frame, phase.drives[p]));
  }
}

}  // namespace

ProgramPlan::ProgramPlan(const CheckedProgram& checked)
    : program(checked),
      policy(checked),
      static_moments(static_moments_of(checked)),
      foresight(foresight_of(checked)),
      first_read(checked.predicates.size(), kAfterAll) {
  for (std::size_t number = 0; number < program.rules.size(); ++number) {
    const Rule& rule = program.rules[number];
    PlanContext context{program, frame, indexes, &static_moments,
                        moment_of_rule(rule, static_moments)};
    phases[phase_number(context.moment)].rules.push_back(compile_rule(context, number, policy));
    for_each_atom(rule.body, [&](const Atom& atom, bool) {
      Moment& first = first_read[atom.predicate];
      first = std::min({first, context.moment, Moment{kMinTime}});
    });
  }
  for (Phase& phase : phases) link(phase, frame, program.predicates.size());
  plan_indexes(*this);
}

}  // namespace varve
