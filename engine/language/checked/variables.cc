#include "engine/language/checked/variables.h"
#include "engine/language/checked/walk_atoms.h"

#include <algorithm>
#include <utility>

namespace varve {
namespace {

void add_variables(const Pattern& pattern, std::vector<VariableId>& variables) {
  if (pattern.form == Pattern::Form::Variable) variables.push_back(pattern.variable);
  for (const Pattern& item : pattern.items) add_variables(item, variables);
}

}  // namespace

void collect_variables(const Expr& expr, std::vector<VariableId>& out) {
  if (expr.form == Expr::Form::Variable) out.push_back(expr.variable);
  for (const Expr& operand : expr.operands) collect_variables(operand, out);
}

void collect_variables(const Pattern& pattern, std::vector<VariableId>& out) {
  if (pattern.form == Pattern::Form::Variable) out.push_back(pattern.variable);
  collect_variables(pattern.value, out);
  for (const Pattern& item : pattern.items) collect_variables(item, out);
}

void collect_variables(const Literal& literal, std::vector<VariableId>& out) {
  for (const Pattern& argument : literal.atom.arguments) collect_variables(argument, out);
  collect_variables(literal.expr, out);
  collect_variables(literal.pattern, out);
  for (const Literal& nested : literal.body) collect_variables(nested, out);
}

std::vector<VariableId> variables_set_by(const Literal& literal) {
  std::vector<VariableId> variables;
  switch (literal.form) {
    case Literal::Form::Atom:
    case Literal::Form::Comprehension:
      for (const Pattern& argument : literal.atom.arguments) add_variables(argument, variables);
      break;
    case Literal::Form::Match: add_variables(literal.pattern, variables); break;
    case Literal::Form::Choose:
    case Literal::Form::Aggregate: variables.push_back(literal.variable); break;
    case Literal::Form::Not:
    case Literal::Form::Branch:
    case Literal::Form::Test: break;
  }
  return variables;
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

Function::Errors errors_of(const Expr& expr) {
  using Errors = Function::Errors;
  Errors errors = expr.form == Expr::Form::Call ? expr.function->errors : Errors::None;
  if (expr.form == Expr::Form::Assert) errors = Errors::Domain;
  for (const Expr& operand : expr.operands) errors = std::max(errors, errors_of(operand));
  return errors;
}

static Function::Errors errors_of(const Pattern& pattern) {
  Function::Errors errors = errors_of(pattern.value);
  for (const Pattern& item : pattern.items) errors = std::max(errors, errors_of(item));
  return errors;
}

Function::Errors errors_of(const Literal& literal) {
  const bool adds_up =
      literal.form == Literal::Form::Aggregate &&
      (literal.aggregate == Aggregate::Sum || literal.aggregate == Aggregate::Stddev);
  Function::Errors errors =
      std::max({errors_of(literal.expr), errors_of(literal.pattern),
                adds_up ? Function::Errors::Overflow : Function::Errors::None});
  for (const Pattern& argument : literal.atom.arguments)
    errors = std::max(errors, errors_of(argument));
  for (const Literal& nested : literal.body) errors = std::max(errors, errors_of(nested));
  return errors;
}

bool is_same(const Expr& a, const Expr& b) {
  return a.form == b.form && a.variable == b.variable && a.constant == b.constant &&
         (a.form != Expr::Form::Call || a.function->name == b.function->name) &&
         std::ranges::equal(a.operands, b.operands, is_same);
}

VariableId add_variable(Rule& rule, const Type* type) {
  rule.variables.push_back({.type = type});
  return static_cast<VariableId>(rule.variables.size() - 1);
}

Expr expr_of(const Rule& rule, VariableId variable) {
  return {
      .form = Expr::Form::Variable, .type = rule.variables[variable].type, .variable = variable};
}

Pattern pattern_of(const Rule& rule, VariableId variable) {
  return {Pattern::Form::Variable, rule.variables[variable].type, variable};
}

void evaluate_head(Rule& rule) {
  for (const Expr& argument : rule.heads[0].arguments) {
    rule.body.push_back({.form = Literal::Form::Match,
                         .span = argument.span,
                         .expr = argument,
                         .pattern = {.type = argument.type}});
  }
}

void bind_argument(Rule& rule, std::size_t position, Pattern& argument, VariableId variable) {
  const auto match = [&](Pattern& pattern, VariableId value) {
    return Literal{.form = Literal::Form::Match,
                   .span = rule.body[position].span,
                   .expr = expr_of(rule, value),
                   .pattern = std::exchange(pattern, pattern_of(rule, value))};
  };
  std::vector<Pattern>& arguments = rule.body[position].atom.arguments;
  const bool binds = argument.form == Pattern::Form::Compound;
  Body matches = {match(argument, variable)};
  // Later arguments may use what a compound pattern binds, so they must wait for it too.
  for (Pattern* later = &argument + 1; binds && later <= &arguments.back(); ++later) {
    if (later->form == Pattern::Form::Any || later->form == Pattern::Form::Variable) continue;
    matches.push_back(match(*later, add_variable(rule, later->type)));
  }
  if (matches[0].pattern.form == Pattern::Form::Any) return;
  rule.body.insert(rule.body.begin() + static_cast<std::ptrdiff_t>(position) + 1, matches.begin(),
                   matches.end());
  if (rule.driver > position) *rule.driver += matches.size();
}

}  // namespace varve
