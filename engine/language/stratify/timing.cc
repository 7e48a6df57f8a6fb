#include <algorithm>
#include <utility>

#include "engine/language/checked/variables.h"
#include "engine/language/stratify/sites.h"
#include "engine/language/stratify/stratify.h"

namespace varve {
namespace {

class RuleTimer {
 public:
  RuleTimer(Rule& rule, const CheckedProgram& program)
      : rule_(rule), program_(program), atoms_(find_timed_atoms(rule, program)) {}

  bool run() {
    if (atoms_.sites.empty()) return before_all_time();
    const auto is_timed = [&](const Head& head) { return is_timed_head(head); };
    if (!std::ranges::all_of(rule_.heads, is_timed)) return false;
    const AtomSite* driver = atoms_.find_driver();
    if (driver == nullptr) return wait();
    rule_.driver = driver->top_level;
    set_timings(driver->time);
    // The driver is at the rule time even in a rule whose tests contradict each other.
    driver->literal->atom.timing = Timing::At;
    return std::ranges::all_of(rule_.heads, [&](Head& head) { return place(head, driver->time); });
  }

 private:
  bool is_timed_head(const Head& head) const {
    return program_.predicates[head.predicate].schema.timed;
  }

  bool before_all_time() {
    for (Head& head : rule_.heads) {
      head.future = is_timed_head(head);
      head.present = !head.future;
    }
    return rule_.form != Rule::Form::Revise;
  }

  void set_timings(const Linear& rule_time) {
    atoms_.for_each_lead(rule_time, [&](const AtomSite& site, Lead lead) {
      site.literal->atom.timing = atoms_.timing_of(site, lead, rule_time);
      return true;
    });
  }

  bool place(Head& head, const Linear& rule_time) const {
    const Lead after = atoms_.lead_of(head, rule_time);
    const Lead before = atoms_.lead_over(head, rule_time);
    const bool revises = rule_.form == Rule::Form::Revise;
    head.future = !revises && before && *before < 0;
    head.present = at_or_before(after) && at_or_before(before);
    return at_or_before(revises ? after : before);
  }

  bool is_bound_at_top_level(VariableId variable) const {
    return std::ranges::any_of(rule_.body, [&](const Literal& literal) {
      return std::ranges::count(variables_set_by(literal), variable) > 0;
    });
  }

  /// The heads of such a rule are neither present nor future: they may make their own time point.
  bool wait() {
    if (rule_.form != Rule::Form::Derive && rule_.form != Rule::Form::Or) return false;
    const std::optional<Linear> time = as_linear(rule_.heads[0].arguments[0]);
    if (!time || (time->variable && !is_bound_at_top_level(*time->variable))) return false;
    const auto is_at_it = [&](const Head& head) {
      return at_or_before(atoms_.lead_of(head, *time)) &&
             at_or_before(atoms_.lead_over(head, *time));
    };
    if (!std::ranges::all_of(rule_.heads, is_at_it) || !atoms_.all_at_or_before(*time))
      return false;
    set_timings(*time);
    for (Head& head : rule_.heads) head.future = head.present = false;
    return rule_.waits = true;
  }

  Rule& rule_;
  const CheckedProgram& program_;
  TimedAtoms atoms_;
};

const Expr* find_greatest(const Expr& expr) {
  if (expr.form == Expr::Form::Call && !expr.function->host && expr.function->name == "greatest")
    return &expr;
  for (const Expr& operand : expr.operands) {
    if (const Expr* found = find_greatest(operand)) return found;
  }
  return nullptr;
}

/// Puts `name` wherever `value` is written. Each returns whether it was.
struct Substitution {
  Expr value;
  Expr name;

  bool in(Expr& expr) const {
    if (!is_same(expr, value)) return in(expr.operands);
    const Span span = expr.span;
    (expr = name).span = span;
    return true;
  }
  bool in(Pattern& pattern) const {
    return pattern.form == Pattern::Form::Value ? in(pattern.value) : in(pattern.items);
  }
  bool in(Literal& literal) const {
    return std::max(
        {in(literal.atom.arguments), in(literal.expr), in(literal.pattern), in(literal.body)});
  }
  bool in(Head& head) const { return in(head.arguments); }
  template <typename Part>
  bool in(std::vector<Part>& parts) const {
    return std::ranges::count_if(parts, [&](Part& part) { return in(part); }) > 0;
  }
};

/// The prover compares variables. So where a head's time has a `greatest(...)` of what the body
/// binds, this gives that a variable, as if the rule had `G = greatest(...)` before its first use.
bool name_greatest(Rule& rule) {
  const bool is_timed = !rule.heads.empty() && !rule.heads[0].arguments.empty();
  const Expr* call = is_timed ? find_greatest(rule.heads[0].arguments[0]) : nullptr;
  if (call == nullptr) return false;
  std::vector<VariableId> unbound;
  collect_variables(*call, unbound);
  const VariableId name = add_variable(rule, call->type);
  const Substitution substitution{*call, expr_of(rule, name)};
  // The instances of a `some` or a `one` stay the last literal.
  const auto last = rule.body.end() - (rule.atoms == Rule::Atoms::Listed ? 0 : 1);
  auto place = rule.body.begin();
  for (; place != last && (!unbound.empty() || !substitution.in(*place)); ++place) {
    for (const VariableId variable : variables_set_by(*place)) std::erase(unbound, variable);
  }
  if (!unbound.empty()) return false;
  std::for_each(place, rule.body.end(), [&](Literal& literal) { substitution.in(literal); });
  substitution.in(rule.heads);
  rule.body.insert(place, {.form = Literal::Form::Match,
                           .span = substitution.value.span,
                           .expr = substitution.value,
                           .pattern = pattern_of(rule, name)});
  return true;
}

std::vector<Rule> one_for_each_head(Rule rule) {
  std::vector<Rule> rules;
  if (rule.form != Rule::Form::Derive || rule.heads.size() == 1) {
    rules.push_back(std::move(rule));
    return rules;
  }
  for (Head& head : std::exchange(rule.heads, {})) {
    rules.emplace_back(rule).heads.push_back(std::move(head));
  }
  return rules;
}

}  // namespace

std::vector<Rule> place_in_time(Rule rule, CheckContext& context) {
  std::vector<Rule> rules = one_for_each_head(rule);
  const auto is_placed = [&](Rule& one) {
    if (RuleTimer(one, context.program).run()) return true;
    one.driver.reset();
    return name_greatest(one) && RuleTimer(one, context.program).run();
  };
  if (std::ranges::all_of(rules, is_placed)) return rules;
  report_misplaced(rule, context);
  return {};
}

}  // namespace varve
