#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/builtins/conversion.h"
#include "engine/language/checked/limits.h"
#include "engine/language/typing/expressions.h"
#include "engine/language/typing/folding.h"

// How ExpressionChecker builds nodes, and fits them to the types of their places.
namespace varve {

std::string Slot::describe() const {
  if (!column.empty()) return fmt::format("column `{}` of `{}`", column, owner);
  return owner.empty() ? std::string(role) : fmt::format("{} of `{}`", role, owner);
}

std::string conversion_hint(const Type* from, const Type* to) {
  from = from->required();
  to = to->required();
  const auto is = [&](Kind a, Kind b) { return from->kind == a && to->kind == b; };
  if (from->name == "atom" && to->kind == Kind::Bool) return std::string(kAtomIsNoTest);
  if (is(Kind::Float, Kind::Int)) return "make it an int with `round`, `floor` or `ceil`";
  if (is(Kind::Int, Kind::Duration)) return "a duration has a unit: `30s`, or `N * 1s`";
  if (is(Kind::Int, Kind::Time)) return "a timestamp is written `@2020-07-02T10:00:00`";
  if (is(Kind::Duration, Kind::Int)) return "divide it by a unit, as in `D / 1s`";
  if (is(Kind::Duration, Kind::Float)) return "`seconds(D)` is a float";
  if (is(Kind::List, Kind::Set)) return "write `{...}`, or convert it with `to_set`";
  if (is(Kind::Set, Kind::List)) return "write `[...]`, or convert it with `to_list`";
  if (to->kind == Kind::Text) return "convert it with `to_text`";
  if (from->kind == Kind::Text && (is_integral(to) || to->kind == Kind::Float)) {
    return fmt::format("read it with `to_{}`", to->name);
  }
  return {};
}

Expr ExpressionChecker::invalid() {
  sound_ = false;
  return {};
}

Expr ExpressionChecker::error(Span span, std::string message, std::string hint) {
  context_.diagnostics.error(span, std::move(message), std::move(hint));
  return invalid();
}

Expr ExpressionChecker::over_limit(Span span, const Error& cause) {
  return error(span, cause.what(), "load data of this size as the facts of an input predicate");
}

Expr ExpressionChecker::needs_timestamps(const syntax::Node& node) {
  if (std::exchange(context_.missed_timestamps, true)) return invalid();
  return error(node.span, fmt::format("`{}` needs timestamps, but time is an int", node.text),
               "add `time timestamp.` to the program; without it, times are plain numbers");
}

Expr ExpressionChecker::build(Expr::Form form, const Type* type, Span span,
                              std::vector<Expr> operands, std::optional<Function> function) {
  if (std::ranges::any_of(operands, is_invalid) || context_.constant_bytes > kMaxConstantBytes) {
    return invalid();
  }
  Expr expr{.form = form, .type = type, .span = span, .operands = std::move(operands)};
  if (function) expr.function = std::make_shared<const Function>(std::move(*function));
  try {
    fold(expr, context_);
  } catch (const Error& cause) {
    return over_limit(span, cause);
  }
  return expr;
}

Expr ExpressionChecker::construct(const Type* type, std::size_t constructor,
                                  std::vector<Expr> items, Span span) {
  const std::size_t count = items.size();
  return build(Expr::Form::Call, type, span, std::move(items),
               constructor_function(type, constructor, count));
}

Expr ExpressionChecker::required(Expr expr, Expr::Form on_null) {
  if (is_invalid(expr) || !expr.type->optional()) return expr;
  const Type* type = expr.type->element();
  const Span span = expr.span;
  return build(on_null, type, span, operands_of(std::move(expr)));
}

Expr ExpressionChecker::convert(Expr expr, const Type* type) {
  if (is_invalid(expr) || expr.type == type) return expr;
  Function function = conversion(expr.type, type);
  const Span span = expr.span;
  return build(Expr::Form::Call, type, span, operands_of(std::move(expr)), std::move(function));
}

Expr ExpressionChecker::mismatch(const Expr& expr, const Type* type, const Slot& slot) {
  const std::string text = context_.diagnostics.text(expr.span);
  if (expr.type->optional() && expr.type->element()->kind == Kind::Nothing) {
    return error(expr.span,
                 fmt::format("{} has type {}, so it cannot be null", slot.describe(), type->name),
                 fmt::format("only a type with `?` has null, such as `{}?`", type->name));
  }
  std::string hint = conversion_hint(expr.type, type);
  if (hint.empty()) hint = fmt::format("a value of type {} must stand here", type->name);
  return error(expr.span,
               fmt::format("{} has type {}, but `{}` has type {}", slot.describe(), type->name,
                           text, expr.type->name),
               std::move(hint));
}

Expr ExpressionChecker::coerce(Expr expr, const Type* type, const Slot& slot) {
  if (is_invalid(expr) || widens(expr.type, type)) return convert(std::move(expr), type);
  const bool always_null = expr.type->required()->kind == Kind::Nothing;
  if (!widens(expr.type->required(), type) || (always_null && slot.on_null == Expr::Form::Assert)) {
    return mismatch(expr, type, slot);
  }
  return convert(required(std::move(expr), slot.on_null), type);
}

Expr ExpressionChecker::equal_value(Expr expr, const Type* type, const Slot& slot) {
  if (is_invalid(expr) || widens(expr.type, type)) return convert(std::move(expr), type);
  // A constant of a wider type, such as 2.5 or null for an int, is a mistake.
  const bool is_null = is_constant(expr) && expr.type->optional() && expr.constant[0] == '\0';
  if (!is_null && widens(expr.type->required(), type)) return coerce(std::move(expr), type, slot);
  if (is_constant(expr) || common_type(context_.types(), expr.type, type) == nullptr) {
    return mismatch(expr, type, slot);
  }
  const Span span = expr.span;
  Expr fits = build(Expr::Form::Call, simple(Kind::Bool), span, {expr}, fit_test(expr.type, type));
  Expr null{
      .type = context_.types().optional(type), .span = span, .constant = std::string(1, '\0')};
  return build(Expr::Form::If, type, span,
               operands_of(std::move(fits), convert(std::move(expr), type),
                           convert(required(std::move(null)), type)));
}

Expr ExpressionChecker::evaluated(Expr expr) {
  if (is_invalid(expr) || is_constant(expr)) return expr;
  Diagnostic cause = explain_unfolded(expr, context_);
  return error(cause.span, std::move(cause.message), std::move(cause.hint));
}

}  // namespace varve
