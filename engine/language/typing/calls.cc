#include <fmt/format.h>

#include <algorithm>

#include "engine/builtins/conversion.h"
#include "engine/language/typing/declarations.h"
#include "engine/language/typing/expressions.h"
#include "engine/language/typing/folding.h"

// How ExpressionChecker resolves operators and functions.
namespace varve {
namespace {

std::string comma_separated(const std::vector<std::string>& words) {
  std::string text;
  for (const std::string& word : words) text += (text.empty() ? "" : ", ") + word;
  return text;
}

bool takes_count(const Builtin& form, std::size_t count) {
  return form.generic || form.parameters.size() == count;
}

std::string hint_for_operator(std::string_view symbol, const std::vector<const Type*>& types) {
  const Type* left = types.front()->required();
  const Type* right = types.back()->required();
  const bool arithmetic = symbol == "+" || symbol == "-";
  if (symbol == "!" && left->name == "atom") return std::string(kAtomIsNoTest);
  if (symbol == "!") return "`!` takes a bool";
  if (symbol == "..") return "a range runs from an int to an int";
  if (symbol == "in") {
    return right->kind == Kind::Text ? "search a text with `contains(Text, Part)`"
                                     : "`in` takes a value, and a list or set of its type";
  }
  if (symbol == "+" && left->kind == right->kind && left->kind >= Kind::Text) {
    return "join texts and lists with `concat`, and sets with `union`";
  }
  if (arithmetic && left->kind == Kind::Time && right->kind == Kind::Int) {
    return "a duration has a unit: `30s`, or `N * 1s`";
  }
  const bool text_first = left->kind == Kind::Text;
  std::string hint = text_first ? conversion_hint(left, right) : conversion_hint(right, left);
  if (!hint.empty() && left != right) return hint;
  return arithmetic || symbol == "*" || symbol == "/" || symbol == "%"
             ? "arithmetic is for numbers and durations, and for moving a time by a duration"
             : "both sides must have one type";
}

}  // namespace

Expr ExpressionChecker::apply(const syntax::Node& node) {
  const Names& names = context_.names;
  if (const auto* constructor = names.constructor_call(node.text)) return term(node, *constructor);
  if (!names.callable(node.text)) return unknown_name(node);
  if (names.function(node.text) != nullptr) return call(node, check_all(node.items));
  return node.text == "if" ? conditional(node) : coalesce(node);
}

Expr ExpressionChecker::operation(const syntax::Node& node) {
  if (node.text == "&&" || node.text == "||") {
    const Slot slot{"an operand", node.text};
    Expr left = check_as(node.items[0], simple(Kind::Bool), slot);
    Expr right = check_as(node.items[1], simple(Kind::Bool), slot);
    return build(node.text == "&&" ? Expr::Form::And : Expr::Form::Or, simple(Kind::Bool),
                 node.span, operands_of(std::move(left), std::move(right)));
  }
  if (node.text != "in" || !node.items[1].is_operator(".."))
    return call(node, check_all(node.items));
  Expr element = check(node.items[0]);
  if (is_invalid(element) || element.type->required()->kind != Kind::Int) {
    return call(node, operands_of(std::move(element), check(node.items[1])));
  }
  std::vector<Expr> operands = operands_of(std::move(element));
  for (const syntax::Node& end : node.items[1].items) {
    operands.push_back(check_as(end, simple(Kind::Int), {"an end of a range"}));
  }
  return call(node, std::move(operands));
}

Expr ExpressionChecker::conditional(const syntax::Node& node) {
  if (node.items.size() != 3) {
    return error(node.span, "`if` takes 3 arguments", "write `if(Condition, Then, Else)`");
  }
  Expr condition = check_as(node.items[0], simple(Kind::Bool), {"the condition", "if"});
  std::vector<Expr> branches = operands_of(check(node.items[1]), check(node.items[2]));
  const Type* type = unify(branches, "the branches of `if`");
  if (type == nullptr) return invalid();
  return build(Expr::Form::If, type, node.span,
               operands_of(std::move(condition), convert(std::move(branches[0]), type),
                           convert(std::move(branches[1]), type)));
}

Expr ExpressionChecker::coalesce(const syntax::Node& node) {
  if (node.items.size() < 2) {
    return error(node.span, "`coalesce` takes 2 arguments or more", "write `coalesce(X, Default)`");
  }
  std::vector<Expr> choices = check_all(node.items);
  const Type* type = unify(choices, "the arguments of `coalesce`");
  if (type == nullptr) return invalid();
  for (Expr& choice : choices) {
    const Type* own = choice.type->optional() ? type : type->required();
    choice = convert(std::move(choice), own);
  }
  return first_present(choices, node.span);
}

// By halves, so that many arguments make no deep tree.
Expr ExpressionChecker::first_present(std::span<Expr> choices, Span span) {
  if (choices.size() == 1) return std::move(choices[0]);
  Expr first = first_present(choices.first(choices.size() / 2), span);
  if (is_invalid(first) || !first.type->optional()) return first;
  Expr rest = first_present(choices.subspan(choices.size() / 2), span);
  const Type* type = rest.type;
  return build(Expr::Form::Coalesce, type, span, operands_of(std::move(first), std::move(rest)));
}

std::optional<Overload> ExpressionChecker::resolve(const Builtin& form, const CallSite& site) {
  if (!takes_count(form, site.operands.size())) return std::nullopt;
  if (form.needs_timestamps && !context_.timestamps()) return std::nullopt;
  Overload overload;
  if (!form.generic) {
    for (std::size_t i = 0; i < form.parameters.size(); ++i) {
      const Type* type = signature_type(form.parameters[i], context_);
      if (type == nullptr || !widens(site.operands[i], type)) return std::nullopt;
      overload.parameters.push_back(type);
    }
    overload.result = signature_type(form.result, context_);
    if (overload.result == nullptr) return std::nullopt;
  }
  if (!form.resolve(site, overload)) return std::nullopt;
  return overload;
}

Expr ExpressionChecker::call(const syntax::Node& node, std::vector<Expr> operands) {
  if (std::ranges::any_of(operands, is_invalid)) return invalid();
  const bool keeps_null = node.is_operator("==") || node.is_operator("!=");
  CallSite site{context_.types()};
  for (const Expr& operand : operands) {
    site.operands.push_back(keeps_null ? operand.type : operand.type->required());
    const bool known = is_constant(operand) && !operand.type->optional();
    site.constants.push_back(known ? &operand.constant : nullptr);
  }
  std::optional<Overload> overload;
  try {
    for (const Builtin& form : *context_.names.function(node.text)) {
      if (!overload) overload = resolve(form, site);
    }
  } catch (const BadOperand& bad) {
    return error(operands[bad.index].span, bad.message, bad.hint);
  } catch (const Error& cause) {
    return over_limit(node.span, cause);
  }
  if (!overload) return no_overload(node, site);
  for (std::size_t i = 0; i < operands.size(); ++i) {
    operands[i] =
        coerce(std::move(operands[i]), overload->parameters[i], {"an operand", node.text});
  }
  overload->function.name = node.text;
  if (overload->function.host) context_.used_host_functions.emplace(node.text);
  return build(Expr::Form::Call, overload->result, node.span, std::move(operands),
               std::move(overload->function));
}

Expr ExpressionChecker::no_overload(const syntax::Node& node, const CallSite& site) {
  std::vector<std::string> given;
  given.reserve(site.operands.size());
  for (const Type* type : site.operands) given.push_back(type->name);
  if (node.form == syntax::Node::Form::Operator) {
    return error(
        node.span,
        fmt::format("`{}` cannot take the {}", node.text,
                    given.size() == 1 ? "type " + given[0]
                                      : fmt::format("types {} and {}", given[0], given[1])),
        hint_for_operator(node.text, site.operands));
  }
  std::vector<std::string> forms;
  for (const Builtin& form : *context_.names.function(node.text)) {
    if (form.needs_timestamps && !context_.timestamps()) continue;
    forms.push_back(fmt::format("`{}({})`", node.text, comma_separated(form.parameters)));
    if (form.generic) continue;
    std::vector<std::string> spellings = form.parameters;
    spellings.push_back(form.result);
    for (const std::string& spelling : spellings) {
      if (signature_type(spelling, context_) != nullptr) continue;
      return error(node.name_span(),
                   fmt::format("`{}` needs the unknown type `{}`", node.text, spelling),
                   "declare or include that type; if it is a host type, its plugin may be missing");
    }
  }
  if (forms.empty()) return needs_timestamps(node);
  return error(node.span,
               fmt::format("`{}` cannot take the types ({})", node.text, comma_separated(given)),
               "there is " + comma_separated(forms));
}

}  // namespace varve
