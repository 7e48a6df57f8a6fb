#include "engine/plan/program_plan.h"

#include <algorithm>
#include <numeric>

#include "engine/language/checked/variables.h"
#include "engine/plan/index_planner.h"
#include "engine/plan/rule_planner.h"
#include "engine/state/division.h"

namespace varve {
namespace {

using Section = RulePlan::Section;

const Head* present_head(const Rule& rule) {
  if (rule.form != Rule::Form::Derive && rule.form != Rule::Form::Or) return nullptr;
  const auto found = std::ranges::find(rule.heads, false, &Head::future);
  return found == rule.heads.end() ? nullptr : &*found;
}

/// Whether an atom can match derived facts of the moment at which its rule runs.
bool sees_present(const PlanContext& context, const Atom& atom) {
  const Predicate& predicate = context.program.predicates[atom.predicate];
  return atom.predicate >= kFirstDeclared && !predicate.input && atom.timing != Timing::Before &&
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

std::vector<Given> entity_of(const Rule& rule, const Frame& frame) {
  std::vector<Given> entity;
  entity.reserve(frame.entity.size());
  for (const auto& [reg, type] : frame.entity) entity.push_back({rule.entity[entity.size()], reg});
  return entity;
}

/// In a program that `chooses`, the `fail` rules are checked before every decision. They then need
/// plans that look only at the facts which are new since the last check.
RulePlan compile_rule(PlanContext& context, std::size_t number, bool chooses) {
  const Rule& rule = context.program.rules[number];
  RulePlan plan = place_rule(context, number);
  const std::vector<Given> entity = entity_of(rule, context.frame);
  plan.full = plan_rule(context, rule, entity, nullptr);
  for (const Literal& literal : rule.body) {
    if (literal.form != Literal::Form::Atom || !sees_present(context, literal.atom)) continue;
    const PredicateId predicate = literal.atom.predicate;
    const bool recursive = plan.section == Section::Derive &&
                           context.program.predicates[predicate].stratum == plan.stratum;
    if (recursive || (plan.section == Section::Constraint && chooses)) {
      plan.deltas.push_back({predicate, plan_rule(context, rule, entity, &literal)});
    }
    plan.invents |= recursive && computes_values(rule);
  }
  plan.only_present = plan.section == Section::Derive && rule.form == Rule::Form::Derive &&
                      (!rule.driver || plan.full.outputs[0] == Frame::kNow);
  return plan;
}

/// Whether ParallelJoins::close can do the predicate's recursion. It gives each group a set of its
/// own, which only a plan's delta atom can read, and it neither weighs best values nor counts the
/// steps of a recursion that may never end.
bool closes_by_groups(const Phase& phase, const CheckedProgram& program, PredicateId predicate) {
  const auto reads_it = [&](const Literal& literal) {
    return literal.form == Literal::Form::Atom && literal.atom.predicate == predicate;
  };
  return !phase.recursions[predicate].empty() && !program.predicates[predicate].best &&
         std::ranges::all_of(phase.recursions[predicate], [&](const auto& recursion) {
           const RulePlan& rule = phase.rules[recursion.first];
           return rule.only_present && !rule.invents && rule.deltas.size() == 1 &&
                  rule.full.rule->heads[0].predicate == predicate &&
                  std::ranges::count_if(rule.full.rule->body, reads_it) == 1;
         });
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

void note_driver(const Rule& rule, ProgramPlan& plan) {
  if (!rule.driver) return;
  const Atom& driver = rule.body[*rule.driver].atom;
  ProgramPlan::Drives& all = plan.drives[driver.predicate];
  all = std::max(all, names_entity(driver, rule, plan.program) ? ProgramPlan::Drives::OwnEntity
                                                               : ProgramPlan::Drives::Any);
}

/// Gives the rule's atoms their share of the state, and compiles the rules that keep that up.
void add_retentions(std::size_t number, PlanContext& context, ProgramPlan& plan) {
  context.retentions = &plan.state.retentions;
  const auto is_past = [&](const Literal& literal) {
    const Atom& atom = literal.atom;
    if (plan.program.predicates[atom.predicate].input) return false;
    return atom.timing == Timing::Static ? plan.static_moments[atom.predicate] < context.moment
                                         : atom.timing != Timing::At;
  };
  for (Retention& found : retentions_of(plan.program, number, is_past)) {
    const Retention& retention = plan.state.retentions.emplace_back(std::move(found));
    for (const Rule* rule :
         {retention.anchor ? &retention.anchor->finder : nullptr, &retention.keeper}) {
      if (rule == nullptr) continue;
      const PredicateId predicate = rule->heads[0].predicate;
      PlanContext own = context;
      own.moment = plan.static_moments[predicate];
      note_driver(*rule, plan);
      plan.phases[ProgramPlan::phase_number(own.moment)].rules.push_back(
          {.rule = number,
           .section = Section::Keep,
           .driver = rule->driver ? std::optional(predicate) : std::nullopt,
           .full = plan_rule(own, *rule, entity_of(*rule, plan.frame), nullptr),
           .retention = plan.state.retentions.size() - 1,
           .finds_anchor = rule != &retention.keeper});
    }
  }
}

void link(Phase& phase, const ProgramPlan& plan) {
  const CheckedProgram& program = plan.program;
  const std::size_t predicates = program.predicates.size();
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
    phase.pivots.push_back(closes_by_groups(phase, program, p) ? pivots_of(program, p) : Slots());
    phase.switches.push_back(plan.is_gated(p) ? std::vector<Switch>()
                                              : take_switches(phase, plan.frame, phase.drives[p]));
  }
}

}  // namespace

Slots pivots_of(const CheckedProgram& program, PredicateId predicate) {
  const Predicate& declared = program.predicates[predicate];
  Slots pivots(declared.schema.width() - 1);
  std::iota(pivots.begin(), pivots.end(), 1);
  if (declared.best) std::erase(pivots, declared.best->slot);
  for (const Rule& rule : program.rules) {
    const Head* head = present_head(rule);
    if (head == nullptr || head->predicate != predicate) continue;
    for_each_atom(rule.body, [&](const Atom& atom, bool) {
      if (atom.predicate != predicate || atom.timing == Timing::Before) return;
      std::erase_if(pivots, [&](std::uint32_t slot) {
        const Expr& derived = head->arguments[slot - declared.schema.slot(0)];
        const Pattern& read = atom.arguments[slot - declared.schema.slot(0)];
        return derived.form != Expr::Form::Variable || read.form != Pattern::Form::Variable ||
               derived.variable != read.variable;
      });
    });
  }
  return pivots;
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

ProgramPlan::ProgramPlan(const CheckedProgram& checked, bool lenient)
    : program(checked),
      static_moments(static_moments_of(checked)),
      scheduling(scheduling_of(checked)),
      first_read(checked.predicates.size(), kAfterAll),
      drives(checked.predicates.size()),
      gates(gates_of(checked)) {
  frame.is_lenient = lenient;
  const bool chooses = std::ranges::count(program.rules, Rule::Form::Or, &Rule::form) > 0;
  for (std::size_t i = 0; is_keyed_search(program) && i < program.partition.size(); ++i) {
    frame.entity.emplace_back(frame.allocate(), program.partition[i].type);
  }
  if (program.stores_steps) first_read[kStep] = kMinTime;
  for (std::size_t number = 0; number < program.rules.size(); ++number) {
    const Rule& rule = program.rules[number];
    if (rule.form == Rule::Form::Idle) continue;
    if (rule.on_error == Rule::OnError::OnlyDerive && !lenient) continue;
    note_driver(rule, *this);
    PlanContext context{program, frame, indexes, &static_moments,
                        moment_of_rule(rule, static_moments)};
    if (program.is_searched) add_retentions(number, context, *this);
    if (const auto gate = gates.find(number); gate != gates.end()) {
      context.gate = &gate->second;
      const auto kept =
          std::ranges::find(state.retentions, context.gate->partner, &Retention::literal);
      if (kept != state.retentions.end()) gate->second.retention = kept - state.retentions.begin();
    }
    phases[phase_number(context.moment)].rules.push_back(compile_rule(context, number, chooses));
    for_each_atom(rule.body, [&](const Atom& atom, bool) {
      Moment& first = first_read[atom.predicate];
      first = std::min({first, context.moment, Moment{kMinTime}});
    });
  }
  for (Phase& phase : phases) link(phase, *this);
  plan_indexes(*this);
  if (program.is_searched) plan_state(*this);
}

}  // namespace varve
