#include "engine/plan/goals.h"

#include <algorithm>
#include <array>

namespace varve {
namespace {

using Errors = Function::Errors;

bool can_fail(const Literal& literal) { return errors_of(literal) != Errors::None; }

Intrinsic intrinsic_of(const Expr& expr) {
  return expr.form == Expr::Form::Call ? expr.function->intrinsic : Intrinsic::None;
}

bool counts_in_steps(const Type* type) {
  return type->kind == Kind::Int || type->kind == Kind::Time || type->kind == Kind::Duration;
}

std::vector<std::pair<Linear, Linear>> inequalities_of(const Expr& test) {
  const std::optional<Inequality> order = as_inequality(test);
  const std::optional<Linear> low = order ? as_sum(order->low) : std::nullopt;
  const std::optional<Linear> high = order ? as_sum(order->high) : std::nullopt;
  if (!low || !high) return {};
  return {{low->plus(order->strict ? 1 : 0), *high}};
}

}  // namespace

GoalMaker::GoalMaker(const CheckedProgram& program, const Rule& rule)
    : program_(program), rule_(rule) {
  for (const Variable& variable : rule.variables) types_.push_back(variable.type);
}

bool GoalMaker::is_complete(PredicateId predicate) const {
  const Predicate& read = program_.predicates[predicate];
  const auto comes_later = [&](const Head& head) {
    const Predicate& derived = program_.predicates[head.predicate];
    return derived.stratum > read.stratum || (rule_.driver && !read.schema.timed);
  };
  return read.input || (!rule_.heads.empty() && std::ranges::all_of(rule_.heads, comes_later));
}

std::vector<Goal> GoalMaker::goals(std::span<const Literal> body,
                                   const std::vector<VariableId>& bound) {
  begin(bound, body);
  for (const Literal& literal : body) add_literal(literal);
  return std::move(goals_);
}

std::vector<Goal> GoalMaker::candidate_goals(const Literal& comprehension,
                                             const std::vector<VariableId>& bound) {
  begin(bound, comprehension.body);
  const VariableId limit = fresh(comprehension.expr.type);
  add_equate(comprehension, limit, comprehension.expr);
  const VariableId time = add_atom(comprehension);
  times_.push_back(time);
  const Intrinsic order = comprehension.strict ? Intrinsic::Less : Intrinsic::LessEqual;
  add_test(comprehension,
           comprehension.latest ? comparison(order, time, limit) : comparison(order, limit, time));
  for (const Literal& literal : comprehension.body) add_literal(literal);
  return std::move(goals_);
}

void GoalMaker::begin(const std::vector<VariableId>& bound, std::span<const Literal> body) {
  goals_.clear();
  known_.assign(types_.size(), false);
  for (const VariableId variable : bound) known_[variable] = true;
  outer_ = bound;
  times_.clear();
  for (const Literal& literal : body) {
    if (literal.form != Literal::Form::Atom) continue;
    if (!program_.predicates[literal.atom.predicate].schema.timed) continue;
    const Pattern& time = literal.atom.arguments[0];
    if (time.form == Pattern::Form::Variable) times_.push_back(time.variable);
  }
}

void GoalMaker::add_literal(const Literal& literal) {
  if (literal.form == Literal::Form::Atom) {
    add_atom(literal);
  } else if (literal.form == Literal::Form::Test) {
    add_test(literal, literal.expr);
  } else if (literal.form != Literal::Form::Match) {
    add_nested(literal);
  } else if (literal.pattern.form == Pattern::Form::Variable) {
    add_equate(literal, literal.pattern.variable, literal.expr);
  } else {
    const VariableId value = fresh(literal.expr.type);
    add_equate(literal, value, literal.expr);
    add_pattern(literal, literal.pattern, value);
  }
}

VariableId GoalMaker::add_atom(const Literal& literal) {
  const Schema& schema = program_.predicates[literal.atom.predicate].schema;
  Goal atom{.kind = Goal::Kind::Atom, .literal = &literal};
  atom.parts.resize(schema.width());
  std::vector<std::pair<const Pattern*, VariableId>> afterwards;
  for (std::size_t column = 0; column < schema.columns.size(); ++column) {
    const Pattern& argument = literal.atom.arguments[column];
    if (argument.form == Pattern::Form::Any) continue;
    const bool plain = argument.form == Pattern::Form::Variable;
    const VariableId variable = plain ? argument.variable : fresh(argument.type);
    atom.parts[schema.slot(column)] = variable;
    atom.binds.push_back(variable);
    if (argument.form == Pattern::Form::Value && all_known(argument.value)) {
      add_equate(literal, variable, argument.value);
    } else if (!plain) {
      afterwards.emplace_back(&argument, variable);
    }
  }
  const VariableId time = add(std::move(atom)).parts[0].value_or(0);
  for (const auto& [pattern, variable] : afterwards) add_pattern(literal, *pattern, variable);
  return time;
}

void GoalMaker::add_pattern(const Literal& literal, const Pattern& pattern, VariableId variable) {
  if (pattern.form == Pattern::Form::Value) {
    Goal& goal = add_equate(literal, variable, pattern.value);
    if (errors_of(pattern.value) == Errors::Overflow) goal.narrows = variable;
  }
  if (pattern.form != Pattern::Form::Compound) return;
  Goal shape{.kind = Goal::Kind::Shape,
             .literal = &literal,
             .variable = variable,
             .constructor = pattern.constructor,
             .binds = {variable}};
  for (const Pattern& item : pattern.items) {
    std::optional<VariableId>& part = shape.parts.emplace_back();
    if (item.form == Pattern::Form::Any) continue;
    part = item.form == Pattern::Form::Variable ? item.variable : fresh(item.type);
    shape.binds.push_back(*part);
  }
  const std::vector<std::optional<VariableId>> parts = add(std::move(shape)).parts;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    if (parts[i]) add_pattern(literal, pattern.items[i], *parts[i]);
  }
}

/// With W from outside, `bucket(S, 1h) == W` says that W begins a bucket, which is tested once, and
/// that S lies in the hour from there. A scan with those bounds then has nothing left to test.
bool GoalMaker::add_as_whole_bucket(const Literal& literal, const Expr& expr) {
  for (std::size_t side = 0; side < 2 && intrinsic_of(expr) == Intrinsic::Equal; ++side) {
    const Expr& call = expr.operands[side];
    const Expr& start = expr.operands[1 - side];
    const std::optional<Linear> time = as_linear(call);
    if (!time || time->bucket == 0 || call.form != Expr::Form::Call ||
        call.function->name != "bucket" || call.operands[0].form != Expr::Form::Variable ||
        std::ranges::count(times_, *time->variable) == 0 || start.form != Expr::Form::Variable ||
        std::ranges::count(outer_, start.variable) == 0)
      continue;
    Expr& begins = made_up_.emplace_back(expr);
    begins.operands[side].operands[0] = start;
    add({.literal = &literal, .expr = &begins, .needs = {start.variable}, .is_soft = true});
    const Linear own{time->variable};
    const Linear first{start.variable};
    for (const auto& bound : {std::pair(first, own), {own, first.plus(time->bucket - 1)}}) {
      add({.literal = &literal,
           .expr = &expr,
           .needs = {*time->variable, start.variable},
           .fallible = errors_of(expr) != Errors::None,
           .inequalities = {bound}});
    }
    return true;
  }
  return false;
}

void GoalMaker::add_test(const Literal& literal, const Expr& expr) {
  if (add_as_whole_bucket(literal, expr)) return;
  for (std::size_t side = 0; side < 2 && intrinsic_of(expr) == Intrinsic::Equal; ++side) {
    const Expr& one = expr.operands[side];
    const Expr& other = expr.operands[1 - side];
    if (one.form != Expr::Form::Variable) continue;
    Goal& goal = add_equate(literal, one.variable, other);
    if (errors_of(other) == Errors::Overflow) goal.narrows = one.variable;
    return;
  }
  if (add_with_named_buckets(literal, expr)) return;
  Goal test{.kind = Goal::Kind::Test,
            .literal = &literal,
            .expr = &expr,
            .fallible = errors_of(expr) != Errors::None,
            .inequalities = inequalities_of(expr)};
  if (test.inequalities.empty() && add_as_time_bound(literal, expr)) return;
  collect_variables(expr, test.needs);
  add(std::move(test));
}

/// Splits `bucket(S, 1h) == bucket(T, 1h)` into `A = bucket(S, 1h)`, `B = bucket(T, 1h)` and
/// `A == B`, from which bounds on S follow.
bool GoalMaker::add_with_named_buckets(const Literal& literal, const Expr& expr) {
  if (!as_inequality(expr) && intrinsic_of(expr) != Intrinsic::Equal) return false;
  std::optional<VariableId> time;
  for (const Expr& side : expr.operands) {
    const std::optional<Linear> term = as_linear(side);
    if (term && term->bucket != 0 && std::ranges::count(times_, *term->variable) > 0)
      time = term->variable;
  }
  if (!time || errors_of(expr) == Errors::Domain) return false;
  std::array<VariableId, 2> sides{};
  for (std::size_t side = 0; side < 2; ++side) {
    sides[side] = fresh(expr.operands[side].type);
    add_equate(literal, sides[side], expr.operands[side]).narrows = time;
  }
  add_test(literal, comparison(intrinsic_of(expr), sides[0], sides[1]));
  return true;
}

/// Splits `S >= bucket(T, 1h)` into `B = bucket(T, 1h)` and `S >= B`, which can bound a scan.
bool GoalMaker::add_as_time_bound(const Literal& literal, const Expr& expr) {
  if (!as_inequality(expr) || errors_of(expr) == Errors::Domain) return false;
  for (std::size_t side = 0; side < 2; ++side) {
    const Expr& time = expr.operands[side];
    const Expr& other = expr.operands[1 - side];
    if (time.form != Expr::Form::Variable || std::ranges::count(times_, time.variable) == 0)
      continue;
    const VariableId limit = fresh(other.type);
    add_equate(literal, limit, other).narrows = time.variable;
    const Intrinsic order = intrinsic_of(expr);
    add_test(literal, side == 0 ? comparison(order, time.variable, limit)
                                : comparison(order, limit, time.variable));
    return true;
  }
  return false;
}

void GoalMaker::add_nested(const Literal& literal) {
  Goal goal{.kind = Goal::Kind::Literal, .literal = &literal, .fallible = can_fail(literal)};
  collect_variables(literal, goal.needs);
  std::erase_if(goal.needs, [&](VariableId variable) { return !known_[variable]; });
  if (literal.form == Literal::Form::Comprehension) {
    for (const Pattern& argument : literal.atom.arguments) collect_variables(argument, goal.binds);
    std::erase_if(goal.binds, [&](VariableId variable) { return known_[variable]; });
  } else if (literal.form != Literal::Form::Not) {
    goal.binds = {literal.variable};
  }
  add(std::move(goal));
}

Goal& GoalMaker::add_equate(const Literal& literal, VariableId variable, const Expr& expr) {
  Goal goal{.kind = Goal::Kind::Equate,
            .literal = &literal,
            .variable = variable,
            .expr = &expr,
            .binds = {variable},
            .fallible = errors_of(expr) != Errors::None};
  collect_variables(expr, goal.needs);
  if (const auto value = counts_in_steps(expr.type) ? as_linear(expr) : std::nullopt) {
    const Linear most{value->variable, value->shift + value->offset};
    const Linear least = value->bucket == 0 ? most : most.plus(1 - value->bucket);
    goal.inequalities = {{Linear{variable}, most}, {least, Linear{variable}}};
  }
  return add(std::move(goal));
}

Goal& GoalMaker::add(Goal goal) {
  for (const VariableId variable : goal.binds) known_[variable] = true;
  return goals_.emplace_back(std::move(goal));
}

VariableId GoalMaker::fresh(const Type* type) {
  types_.push_back(type);
  known_.push_back(false);
  return static_cast<VariableId>(types_.size() - 1);
}

const Expr& GoalMaker::comparison(Intrinsic order, VariableId left, VariableId right) {
  const auto operand = [&](VariableId variable) {
    return Expr{.form = Expr::Form::Variable, .type = types_[variable], .variable = variable};
  };
  return made_up_.emplace_back(Expr{
      .form = Expr::Form::Call,
      .function = std::make_shared<Function>(Function{.intrinsic = order, .errors = Errors::None}),
      .operands = {operand(left), operand(right)}});
}

bool GoalMaker::all_known(const Expr& expr) const {
  std::vector<VariableId> variables;
  collect_variables(expr, variables);
  return std::ranges::all_of(variables, [&](VariableId variable) { return known_[variable]; });
}

}  // namespace varve
