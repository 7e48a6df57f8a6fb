#include "engine/language/lower/sign_checks.h"

#include "engine/language/checked/variables.h"
#include "engine/language/lower/made_up.h"
#include "storage/value/encoding.h"
#include "varve/error.h"

namespace varve {
namespace {

constexpr std::string_view kWeightCheck = "$weight";

/// The word of an int, a duration or a float has that one's sign.
std::optional<Word> signed_word(const Type* type, Word value) {
  if (!type->optional()) return value;
  return value == kNull ? std::nullopt : std::optional(unwrap(type, value));
}

std::shared_ptr<const Function> sign_check(const Type* type, bool is_weight, bool fires_on_zero) {
  const auto check = [=](const Word* arguments, Pool&) -> Word {
    const Word value = signed_word(type, arguments[0]).value_or(1);
    if (value >= 0) return fires_on_zero && value == 0 ? 1 : 0;
    throw Error(Error::Kind::Evaluation, is_weight
                                             ? "a weight is negative"
                                             : "a cost is negative, which `within` does not allow");
  };
  return std::make_shared<Function>(Function{
      .name = std::string(is_weight ? kWeightCheck : "$cost"), .call = check, .quick = true});
}

void add_sign_check(CheckedProgram& program, const CostItem& item, bool is_weight) {
  const Predicate& predicate = program.predicates[item.predicate.value()];
  const auto variable_at = [&](std::uint32_t slot) {
    return static_cast<VariableId>(slot - predicate.schema.slot(0));
  };
  Rule rule = rule_reading(program, *item.predicate);
  rule.form = Rule::Form::Fail;
  rule.span = rule.body[0].span = item.span;
  for (const std::uint32_t slot : predicate.entity) rule.entity.push_back(variable_at(slot));
  const Expr value = expr_of(rule, variable_at(item.slot.value()));
  rule.body.push_back({.form = Literal::Form::Test,
                       .span = item.span,
                       .expr = {.form = Expr::Form::Call,
                                .type = program.types->simple(Kind::Bool),
                                .span = item.span,
                                .function = sign_check(value.type, is_weight, false),
                                .operands = {value}}});
  program.rules.push_back(std::move(rule));
}

bool is_never_negative(const CheckedProgram& program, const CostItem& item) {
  if (!item.slot) return true;
  const Predicate& predicate = program.predicates[item.predicate.value()];
  const Type* type = predicate.schema.slot_type(*item.slot);
  const auto is_negative = [&](std::string_view bytes) {
    Pool pool;
    return signed_word(type, decode(type, bytes, pool)).value_or(0) < 0;
  };
  for (const Rule& rule : program.rules) {
    for (const Head& head : rule.heads) {
      if (head.predicate != item.predicate) continue;
      const Expr& value = head.arguments[*item.slot - predicate.schema.slot(0)];
      if (value.form != Expr::Form::Constant || is_negative(value.constant)) return false;
    }
  }
  return !predicate.input && std::ranges::none_of(predicate.facts, [&](const std::string& row) {
    return is_negative(encoded_slots(predicate.schema, row, {&*item.slot, 1}));
  });
}

}  // namespace

void add_sign_checks(CheckedProgram& program) {
  for (const CostItem& item : program.weights) add_sign_check(program, item, true);
  for (const CostItem& item : program.cost) {
    if (program.within && !is_never_negative(program, item)) add_sign_check(program, item, false);
  }
}

void fire_on_zero_weight(Rule& rule) {
  if (rule.body.empty()) return;
  Expr& test = rule.body.back().expr;
  if (test.function && test.function->name == kWeightCheck)
    test.function = sign_check(test.operands[0].type, true, true);
}

bool has_no_negative_cost(const CheckedProgram& program) {
  return std::ranges::all_of(
      program.cost, [&](const CostItem& item) { return is_never_negative(program, item); });
}

}  // namespace varve
