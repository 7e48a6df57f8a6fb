#include "engine/plan/scope.h"

#include "engine/builtins/conversion.h"

#include <algorithm>

namespace varve {
namespace {

OpCode code_for(Intrinsic intrinsic) {
  switch (intrinsic) {
    case Intrinsic::Equal: return OpCode::Equal;
    case Intrinsic::NotEqual: return OpCode::NotEqual;
    case Intrinsic::Less:
    case Intrinsic::Greater: return OpCode::Less;
    case Intrinsic::LessEqual:
    case Intrinsic::GreaterEqual: return OpCode::LessEqual;
    case Intrinsic::Add: return OpCode::Add;
    case Intrinsic::Subtract: return OpCode::Subtract;
    case Intrinsic::AddTime: return OpCode::AddTime;
    case Intrinsic::SubtractTime: return OpCode::SubtractTime;
    case Intrinsic::Multiply: return OpCode::Multiply;
    case Intrinsic::Abs: return OpCode::Abs;
    case Intrinsic::Not: return OpCode::Not;
    case Intrinsic::FloatLess:
    case Intrinsic::FloatGreater: return OpCode::FloatLess;
    case Intrinsic::FloatLessEqual:
    case Intrinsic::FloatGreaterEqual: return OpCode::FloatLessEqual;
    case Intrinsic::FloatAdd: return OpCode::FloatAdd;
    case Intrinsic::FloatSubtract: return OpCode::FloatSubtract;
    case Intrinsic::FloatMultiply: return OpCode::FloatMultiply;
    case Intrinsic::FloatDivide: return OpCode::FloatDivide;
    case Intrinsic::None: break;
  }
  return OpCode::Call;
}

std::optional<OpCode> check_for(OpCode comparison) {
  switch (comparison) {
    case OpCode::Equal: return OpCode::CheckEqual;
    case OpCode::NotEqual: return OpCode::CheckNotEqual;
    case OpCode::Less: return OpCode::CheckLess;
    case OpCode::LessEqual: return OpCode::CheckLessEqual;
    default: return std::nullopt;
  }
}

/// Appends a jump, and later makes it land at the end of the code.
std::size_t open_jump(OpCode jump, Reg condition, Code& code) {
  code.push_back({.code = jump, .a = condition});
  return code.size() - 1;
}

void land(std::size_t jump, Code& code) { code[jump].b = static_cast<Reg>(code.size() - jump - 1); }

/// Whether it orders two tuples that are written out, have only variables, and begin with a whole
/// number.
bool compares_tuples(const Expr& test) {
  const auto is_written_out = [](const Expr& side) {
    return side.form == Expr::Form::Call && side.function->packs &&
           side.type->kind == Kind::Tuple && is_integral(side.operands[0].type) &&
           std::ranges::all_of(side.operands,
                               [](const Expr& item) { return item.form == Expr::Form::Variable; });
  };
  if (test.form != Expr::Form::Call) return false;
  const std::string& name = test.function->name;
  return (name == "<" || name == "<=" || name == ">" || name == ">=") &&
         std::ranges::all_of(test.operands, is_written_out);
}

}  // namespace

bool Scope::fixed(VariableId variable) const {
  return bound(variable) && frame_->is_constant((*this)[variable]);
}

void Scope::unify(VariableId variable, Reg reg, Code& code) {
  const auto [entry, is_new] = registers_.try_emplace(variable, reg);
  if (!is_new && entry->second != reg) {
    code.push_back({.code = OpCode::CheckEqual, .a = entry->second, .b = reg});
  }
}

Reg Scope::evaluate(const Expr& expr, Code& code, bool soft) const {
  switch (expr.form) {
    case Expr::Form::Constant:
      frame_->constants.push_back({frame_->allocate(), expr.type, expr.constant});
      return frame_->constants.back().reg;
    case Expr::Form::Variable: return (*this)[expr.variable];
    case Expr::Form::Call: return call(expr, code, soft);
    case Expr::Form::Require:
    case Expr::Form::Assert: {
      const Reg operand = evaluate(expr.operands[0], code, soft);
      const bool asserts = expr.form == Expr::Form::Assert;
      code.push_back({.code = asserts ? OpCode::Assert : OpCode::Require,
                      .out = frame_->allocate(),
                      .a = operand,
                      .type = expr.operands[0].type,
                      .site = error_site(expr, soft || !asserts)});
      return code.back().out;
    }
    default: return branch(expr, code, soft);
  }
}

Reg Scope::call(const Expr& expr, Code& code, bool soft) const {
  std::vector<Reg> operands;
  operands.reserve(expr.operands.size());
  for (const Expr& operand : expr.operands) operands.push_back(evaluate(operand, code, soft));
  const Intrinsic intrinsic = expr.function->intrinsic;
  if (intrinsic == Intrinsic::Greater || intrinsic == Intrinsic::GreaterEqual ||
      intrinsic == Intrinsic::FloatGreater || intrinsic == Intrinsic::FloatGreaterEqual) {
    std::swap(operands[0], operands[1]);
  }
  Op op{.code = code_for(intrinsic), .out = frame_->allocate(), .function = expr.function};
  if (op.code >= OpCode::Add) op.site = error_site(expr, soft);
  if (op.code == OpCode::Call && operands.size() != 1) {
    op.a = frame_->allocate(operands.size());
    for (Reg i = 0; i < operands.size(); ++i) {
      code.push_back({.code = OpCode::Move, .out = op.a + i, .a = operands[i]});
    }
  } else {
    op.a = operands.front();
    op.b = operands.back();
  }
  return code.emplace_back(std::move(op)).out;
}

Reg Scope::branch(const Expr& expr, Code& code, bool soft) const {
  const Reg out = frame_->allocate();
  const auto yield = [&](Reg value) {
    code.push_back({.code = OpCode::Move, .out = out, .a = value});
  };
  const Reg first = evaluate(expr.operands[0], code, soft);
  std::size_t to_end = 0;
  if (expr.form == Expr::Form::And || expr.form == Expr::Form::Or) {
    yield(first);
    to_end =
        open_jump(expr.form == Expr::Form::Or ? OpCode::SkipIf : OpCode::SkipUnless, out, code);
  } else {
    const bool is_if = expr.form == Expr::Form::If;
    const std::size_t to_else =
        open_jump(is_if ? OpCode::SkipUnless : OpCode::SkipIfNull, first, code);
    if (is_if || expr.type->optional()) {
      yield(is_if ? evaluate(expr.operands[1], code, soft) : first);
    } else {
      code.push_back(
          {.code = OpCode::Require, .out = out, .a = first, .type = expr.operands[0].type});
    }
    to_end = open_jump(OpCode::Skip, 0, code);
    land(to_else, code);
  }
  yield(evaluate(expr.operands.back(), code, soft));
  land(to_end, code);
  return out;
}

void Scope::test(const Expr& expr, Code& code) const {
  if (expr.form == Expr::Form::Or) {
    const std::size_t to_end = open_jump(OpCode::SkipIf, evaluate(expr.operands[0], code), code);
    test(expr.operands[1], code);
    return land(to_end, code);
  }
  if (!compares_tuples(expr)) return test_whole(expr, code);
  // Their first items nearly always decide, and then neither tuple need be made.
  const std::size_t low = expr.function->name[0] == '<' ? 0 : 1;
  const Reg a = evaluate(expr.operands[low].operands[0], code);
  const Reg b = evaluate(expr.operands[1 - low].operands[0], code);
  code.push_back({.code = OpCode::CheckLessEqual, .a = a, .b = b});
  code.push_back({.code = OpCode::Less, .out = frame_->allocate(), .a = a, .b = b});
  const std::size_t to_end = open_jump(OpCode::SkipIf, code.back().out, code);
  test_whole(expr, code);
  land(to_end, code);
}

void Scope::test_whole(const Expr& expr, Code& code) const {
  const Reg result = evaluate(expr, code);
  if (expr.form == Expr::Form::Call && check_for(code.back().code)) {
    code.back().code = *check_for(code.back().code);
  } else {
    code.push_back({.code = OpCode::Check, .a = result});
  }
}

Site Scope::site(Span span) const {
  Site site{.span = span, .facts = facts_};
  for (const auto& [variable, reg] : registers_) {
    if (variable < rule_->variables.size() && !rule_->variables[variable].name.empty()) {
      site.bindings.emplace_back(variable, reg);
    }
  }
  const auto is_bound = [&](VariableId variable) { return bound(variable); };
  if (frame_->is_lenient && rule_->on_error != Rule::OnError::Raise &&
      std::ranges::all_of(rule_->entity, is_bound)) {
    for (const VariableId variable : rule_->entity) site.entity.push_back((*this)[variable]);
  }
  return site;
}

std::shared_ptr<const Site> Scope::error_site(const Expr& expr, bool soft) const {
  return soft ? nullptr : std::make_shared<Site>(site(expr.span));
}

}  // namespace varve
