#include "query/explain/inquiry.h"

#include "storage/value/compound.h"
#include "storage/value/encoding.h"

namespace varve {
Inquiry::Inquiry(Probe& probe, const Rule& rule, std::span<const Literal> body)
    : probe_(&probe),
      rule_{.span = rule.span, .body = {body.begin(), body.end()}, .variables = rule.variables},
      size_(body.size()) {
  // The list of literals grows meanwhile, which moves the lists of arguments but not their items.
  std::vector<Pattern*> computed;
  for (Literal& literal : rule_.body) {
    if (!matches_fact(literal)) continue;
    for (Pattern& argument : literal.atom.arguments) expose(argument, computed);
  }
  for (Pattern* pattern : computed) pattern->variable = compute(pattern->value);
}

VariableId Inquiry::declare(const Type* type) {
  rule_.variables.push_back({.type = type});
  return rule_.variables.size() - 1;
}

void Inquiry::expose(Pattern& pattern, std::vector<Pattern*>& computed) {
  if (pattern.form == Pattern::Form::Any) {
    pattern.form = Pattern::Form::Variable;
    pattern.variable = declare(pattern.type);
  }
  if (pattern.form == Pattern::Form::Value) computed.push_back(&pattern);
  for (Pattern& item : pattern.items) expose(item, computed);
}

VariableId Inquiry::compute(const Expr& expr) {
  static_assert(std::is_nothrow_move_constructible_v<Literal>);
  if (expr.form == Expr::Form::Variable) return expr.variable;
  const VariableId variable = declare(expr.type);
  rule_.body.push_back(
      {.form = Literal::Form::Match,
       .span = expr.span,
       .expr = expr,
       .pattern = {.form = Pattern::Form::Variable, .type = expr.type, .variable = variable}});
  return variable;
}

std::vector<VariableId> Inquiry::compute(const Head& head) {
  std::vector<VariableId> variables;
  variables.reserve(head.arguments.size());
  for (const Expr& argument : head.arguments) variables.push_back(compute(argument));
  return variables;
}

void Inquiry::solve(const Bindings& given, const Bindings& expected,
                    const std::function<bool(Bindings)>& found) const {
  Question question{.sources = &probe_->program().sources, .rule = &rule_, .body = rule_.body};
  Bindings solution = given;
  solution.resize(rule_.variables.size());
  for (VariableId variable = 0; variable < solution.size(); ++variable) {
    if (solution[variable]) question.outer.push_back({variable, *solution[variable]});
  }
  for (const Literal& literal : rule_.body) {
    for (const VariableId variable : variables_set_by(literal)) {
      if (solution[variable]) continue;
      solution[variable] = 0;
      question.wanted.push_back(variable);
      if (const auto value = lookup(expected, variable)) {
        question.expected.push_back({variable, *value});
      }
    }
  }
  probe_->solve(question, [&](std::span<const Word> values) {
    for (std::size_t i = 0; i < values.size(); ++i) solution[question.wanted[i]] = values[i];
    return found(solution);
  });
}

std::optional<Bindings> Inquiry::first(const Bindings& given, const Bindings& expected) const {
  std::optional<Bindings> result;
  solve(given, expected, [&](Bindings solution) {
    result = std::move(solution);
    return false;
  });
  return result;
}

Word Inquiry::value_of(const Pattern& pattern, const Bindings& solution) const {
  if (pattern.form != Pattern::Form::Compound) return *solution[pattern.variable];
  std::vector<Word> items;
  items.reserve(pattern.items.size());
  for (const Pattern& item : pattern.items) items.push_back(value_of(item, solution));
  return make_compound(pattern.type->required(), items, probe_->pool(), pattern.constructor);
}

Ground Inquiry::matched(std::size_t position, const Bindings& solution) const {
  const Atom& atom = rule_.body[position].atom;
  const Schema& schema = probe_->schema(atom.predicate);
  Ground fact{atom.predicate, std::vector<Word>(schema.width())};
  for (std::size_t i = 0; i < atom.arguments.size(); ++i) {
    fact.row[schema.slot(i)] = value_of(atom.arguments[i], solution);
  }
  return fact;
}

std::optional<Ground> instantiate(Probe& probe, const Rule& rule, const Head& head,
                                  const Bindings& bindings) {
  Inquiry inquiry(probe, rule, {});
  const std::vector<VariableId> arguments = inquiry.compute(head);
  // `bindings` may come from another inquiry, whose new variables have the numbers of this one's.
  Bindings given = bindings;
  given.resize(rule.variables.size());
  std::optional<Bindings> solution;
  evaluation_error_of([&] { solution = inquiry.first(given); });
  if (!solution) return std::nullopt;
  const Schema& schema = probe.schema(head.predicate);
  Ground fact{head.predicate, std::vector<Word>(schema.width())};
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    fact.row[schema.slot(i)] = *(*solution)[arguments[i]];
  }
  return fact;
}

std::optional<std::string> evaluation_error_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::Evaluation) throw;
    return error.what();
  }
  return std::nullopt;
}

}  // namespace varve
