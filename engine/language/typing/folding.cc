#include "engine/language/typing/folding.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/language/checked/limits.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

std::string call_on_constants(const Expr& call) {
  Pool pool;
  std::vector<Word> arguments;
  arguments.reserve(call.operands.size());
  for (const Expr& operand : call.operands) {
    std::string_view bytes = operand.constant;
    arguments.push_back(decode(operand.type, bytes, pool));
  }
  std::string result;
  encode(call.type, call.function->call(arguments.data(), pool), result);
  return result;
}

/// Host results are remembered in rules too, as the strata may rest on one: `p(T + delay())`.
std::string evaluate_call(const Expr& call, CheckContext& context) {
  if (!call.function->host) return call_on_constants(call);
  std::string key = call.function->name + '\0';
  for (const Expr& operand : call.operands) key += operand.constant;
  if (context.host_results.contains(key)) return context.host_results[key];
  const bool remembered =
      context.names.absent_hosts.contains(call.function->name) && context.known.contains(key);
  std::string result = remembered ? context.known.at(key) : call_on_constants(call);
  return context.host_results[key] = std::move(result);
}

void become_constant(Expr& expr, std::string bytes) {
  expr = {.type = expr.type, .span = expr.span, .constant = std::move(bytes)};
}

void become_operand(Expr& expr, std::size_t index) {
  Expr operand = std::move(expr.operands[index]);
  expr = std::move(operand);
}

bool is_true(const Expr& constant) {
  std::string_view bytes = constant.constant;
  return decode_int(bytes) != 0;
}

void fold_call(Expr& expr, CheckContext& context) {
  if (!std::ranges::all_of(expr.operands, is_constant)) return;
  try {
    become_constant(expr, evaluate_call(expr, context));
  } catch (const Error& error) {
    if (error.kind() == Error::Kind::Limit) throw;
    return;
  }
  charge_constant(expr.constant.size(), context);
}

}  // namespace

void charge_constant(std::size_t bytes, CheckContext& context) {
  context.constant_bytes += bytes;
  if (context.constant_bytes <= kMaxConstantBytes) return;
  throw Error(Error::Kind::Limit,
              fmt::format("the constants take more than {} MiB in all", kMaxConstantBytes >> 20));
}

void fold(Expr& expr, CheckContext& context) {
  if (expr.form == Expr::Form::Call) return fold_call(expr, context);
  if (expr.operands.empty() || !is_constant(expr.operands[0])) return;
  const Expr& first = expr.operands[0];
  switch (expr.form) {
    case Expr::Form::And: return become_operand(expr, is_true(first) ? 1 : 0);
    case Expr::Form::Or: return become_operand(expr, is_true(first) ? 0 : 1);
    case Expr::Form::If: return become_operand(expr, is_true(first) ? 1 : 2);
    default: break;
  }
  if (first.constant.front() != '\0') {
    become_constant(expr, first.constant.substr(expr.type->optional() ? 0 : 1));
  } else if (expr.form == Expr::Form::Coalesce) {
    become_operand(expr, 1);
  }
}

Diagnostic explain_unfolded(const Expr& expr, CheckContext& context) {
  const auto unfolded = std::ranges::find_if_not(expr.operands, is_constant);
  if (unfolded != expr.operands.end()) return explain_unfolded(*unfolded, context);
  if (expr.form == Expr::Form::Call) {
    try {
      evaluate_call(expr, context);
    } catch (const Error& error) {
      return {expr.span, error.what(), "constants and facts are evaluated when they are checked"};
    }
  }
  return {expr.span, "this is null, where a value is needed", "give it a default with `coalesce`"};
}

}  // namespace varve
