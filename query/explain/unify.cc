#include "query/explain/unify.h"

#include <cmath>
#include <ranges>

#include "storage/value/compound.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

/// Works from the value of an expression to those of its variables. Each method returns false if no
/// values can give that result, and true if it found them or cannot tell.
class Inverter {
 public:
  Inverter(Pool& pool, Bindings& bindings) : pool_(pool), bindings_(bindings) {}

  bool invert(const Expr& expr, Word value) {
    switch (expr.form) {
      case Expr::Form::Constant: return constant(expr) == value;
      case Expr::Form::Variable:
        if (!bindings_[expr.variable]) bindings_[expr.variable] = value;
        return bindings_[expr.variable] == value;
      case Expr::Form::Require:
      case Expr::Form::Assert:
        return invert(expr.operands[0], wrap(expr.operands[0].type, value, pool_));
      case Expr::Form::Call: return invert_call(expr, value);
      default: return true;
    }
  }

 private:
  Word constant(const Expr& expr) {
    std::string_view bytes = expr.constant;
    return decode(expr.type, bytes, pool_);
  }

  bool invert_call(const Expr& call, Word value) {
    switch (call.function->intrinsic) {
      case Intrinsic::Add:
      case Intrinsic::AddTime: return invert_sum(call, false, value);
      case Intrinsic::Subtract:
      case Intrinsic::SubtractTime: return invert_sum(call, true, value);
      default: break;
    }
    const Type* type = call.type;
    const std::string& name = call.function->name;
    if (name == "as " + type->name) return invert_conversion(call, value);
    if (type->kind == Kind::Tuple && name == type->name) return invert_items(call, value);
    const auto constructor = std::ranges::find(type->constructors, name, &Constructor::name);
    if (constructor == type->constructors.end()) return true;
    return &*constructor == &type->constructors[constructor_of(type, value)] &&
           invert_items(call, value);
  }

  bool invert_conversion(const Expr& call, Word value) {
    const Expr& operand = call.operands[0];
    if (value == kNull && call.type->optional()) return operand.type->optional();
    if (call.type->optional()) value = unwrap(call.type, value);
    if (operand.type == call.type->required()) return invert(operand, value);
    if (operand.type->kind != Kind::Int) return true;
    // Past 2^53, several ints widen to one float.
    const double number = as_float(value);
    return std::abs(number) >= 0x1p53 ||
           (number == std::trunc(number) && invert(operand, static_cast<Word>(number)));
  }

  bool invert_sum(const Expr& call, bool subtracts, Word value) {
    const Expr& left = call.operands[0];
    const Expr& right = call.operands[1];
    Word other = 0;
    if (right.form == Expr::Form::Constant) {
      const bool overflow = subtracts ? __builtin_add_overflow(value, constant(right), &other)
                                      : __builtin_sub_overflow(value, constant(right), &other);
      return !overflow && invert(left, other);
    }
    if (left.form == Expr::Form::Constant) {
      const bool overflow = subtracts ? __builtin_sub_overflow(constant(left), value, &other)
                                      : __builtin_sub_overflow(value, constant(left), &other);
      return !overflow && invert(right, other);
    }
    return true;
  }

  bool invert_items(const Expr& call, Word value) {
    std::vector<Word> items;
    unpack(call.type, value, pool_, items);
    for (std::size_t i = 0; i < items.size(); ++i) {
      if (!invert(call.operands[i], items[i])) return false;
    }
    return true;
  }

  Pool& pool_;
  Bindings& bindings_;
};

}  // namespace

std::optional<Bindings> unify_head(Probe& probe, const Rule& rule, const Head& head,
                                   const Ground& fact, const OpenSlots& open) {
  if (head.predicate != fact.predicate) return std::nullopt;
  Bindings bindings(rule.variables.size());
  Inverter inverter(probe.pool(), bindings);
  const Schema& schema = probe.schema(fact.predicate);
  for (std::size_t i = 0; i < head.arguments.size(); ++i) {
    if (open.contains(schema.slot(i))) continue;
    if (!inverter.invert(head.arguments[i], fact.row[schema.slot(i)])) return std::nullopt;
  }
  // A `let` that cannot give its value is left to fail in the body, where that can be shown.
  for (const Literal& literal : std::views::reverse(rule.body)) {
    if (literal.form == Literal::Form::Match && literal.pattern.form == Pattern::Form::Variable) {
      if (const auto value = bindings[literal.pattern.variable]) {
        inverter.invert(literal.expr, *value);
      }
    }
  }
  return bindings;
}

}  // namespace varve
