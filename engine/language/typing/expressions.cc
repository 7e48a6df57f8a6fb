#include "engine/language/typing/expressions.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "engine/builtins/conversion.h"
#include "engine/language/checked/limits.h"
#include "engine/language/syntax/lexer.h"
#include "engine/language/syntax/parser.h"
#include "engine/language/typing/folding.h"
#include "storage/value/compound.h"
#include "storage/value/encoding.h"
#include "storage/value/iso_time.h"
#include "storage/value/parse.h"

namespace varve {
namespace {

using NodeForm = syntax::Node::Form;

template <typename Number>
std::optional<Number> read_number(std::string_view text) {
  Number number = 0;
  if (std::from_chars(text.begin(), text.end(), number).ec != std::errc()) return std::nullopt;
  return number;
}

/// All 64 bits may be given, the sign bit too.
std::optional<Word> read_hexadecimal(const syntax::Node& node) {
  const std::string_view digits = node.text.substr(2);
  std::uint64_t bits = 0;
  if (std::from_chars(digits.begin(), digits.end(), bits, 16).ec != std::errc())
    return std::nullopt;
  return static_cast<Word>(node.negative ? -bits : bits);
}

/// Nothing if it is out of range.
std::optional<Word> value_of_literal(const syntax::Node& node) {
  const std::string text = (node.negative ? "-" : "") + std::string(node.text);
  switch (node.form) {
    case NodeForm::Bool: return text == "true";
    case NodeForm::Int:
      return node.text.starts_with("0x") ? read_hexadecimal(node) : read_number<Word>(text);
    case NodeForm::Duration: return parse_duration(text);
    case NodeForm::Timestamp: return parse_iso_timestamp(node.text.substr(1));
    default: break;
  }
  const std::optional<double> number = read_number<double>(text);
  return number ? std::optional(from_float(*number)) : std::nullopt;
}

Kind kind_of_literal(NodeForm form) {
  switch (form) {
    case NodeForm::Int: return Kind::Int;
    case NodeForm::Float: return Kind::Float;
    case NodeForm::Duration: return Kind::Duration;
    case NodeForm::Timestamp: return Kind::Time;
    case NodeForm::Text: return Kind::Text;
    case NodeForm::Tuple: return Kind::Tuple;
    case NodeForm::List: return Kind::List;
    case NodeForm::Set: return Kind::Set;
    case NodeForm::Bool: return Kind::Bool;
    default: return Kind::Nothing;
  }
}

}  // namespace

Expr ExpressionChecker::check(const syntax::Node& node) {
  switch (node.form) {
    case NodeForm::Invalid: return invalid();
    case NodeForm::Wildcard:
      return error(node.span, "`_` has no value",
                   "it only matches, in an atom of a body or a pattern");
    case NodeForm::Variable:
      if (variables_.empty()) {
        return error(node.span, fmt::format("a constant cannot use the variable `{}`", node.text),
                     "the name of a constant begins with a lower-case letter");
      }
      if (variables_[node.variable].type == nullptr) return invalid();
      return {Expr::Form::Variable, variables_[node.variable].type, node.span, {}, node.variable};
    case NodeForm::Name: return name(node);
    case NodeForm::Apply: return apply(node);
    case NodeForm::Operator: return operation(node);
    case NodeForm::Tuple:
    case NodeForm::List:
    case NodeForm::Set: return container(node);
    default: return literal(node);
  }
}

std::vector<Expr> ExpressionChecker::check_all(const std::vector<syntax::Node>& nodes) {
  std::vector<Expr> all;
  all.reserve(nodes.size());
  for (const syntax::Node& node : nodes) all.push_back(check(node));
  return all;
}

// The type is handed down into a written tuple or collection, so that an item may be an optional.
Expr ExpressionChecker::check_as(const syntax::Node& node, const Type* type, const Slot& slot) {
  const Type* shape = type->required();
  const bool fits = !shape->arguments.empty() && kind_of_literal(node.form) == shape->kind &&
                    (shape->kind != Kind::Tuple || node.items.size() == shape->arguments.size());
  if (!fits) return coerce(check(node), type, slot);
  const std::string role = "an item in " + slot.describe();
  std::vector<Expr> items;
  items.reserve(node.items.size());
  for (const syntax::Node& item : node.items) {
    items.push_back(
        check_as(item, item_type(shape, 0, items.size()), {role, {}, {}, slot.on_null}));
  }
  return convert(construct(shape, 0, std::move(items), node.span), type);
}

Expr ExpressionChecker::literal(const syntax::Node& node) {
  const Kind kind = kind_of_literal(node.form);
  if ((kind == Kind::Time || kind == Kind::Duration) && !context_.timestamps()) {
    return needs_timestamps(node);
  }
  Expr expr{.type = simple(kind), .span = node.span};
  if (node.form == NodeForm::Null) {
    expr.type = context_.types().optional(expr.type);
    expr.constant.push_back('\0');
  } else if (kind == Kind::Text) {
    const std::optional<std::string> text = unquote(node.text, node.span, context_.diagnostics);
    if (!text) return invalid();
    Pool pool;
    encode(expr.type, pool.intern(*text), expr.constant);
  } else if (const std::optional<Word> value = value_of_literal(node)) {
    encode(expr.type, *value, expr.constant);
  } else if (kind == Kind::Time) {
    return error(node.span, "there is no such time",
                 "the order is year, month, day, and the years run from 0001 to 9999");
  } else {
    return error(node.span, fmt::format("this {} is out of range", expr.type->name),
                 kind == Kind::Float ? "a float has 64 bits, and reaches from 5e-324 to 1.8e308"
                 : kind == Kind::Int ? "an int has 64 bits; write `1e20` for a float"
                                     : "a duration is a 64-bit number of microseconds");
  }
  return expr;
}

Expr ExpressionChecker::name(const syntax::Node& node) {
  if (const auto* constructor = lookup(context_.names.constructors, node.text)) {
    return term(node, *constructor);
  }
  const Expr* constant = lookup(context_.names.constants, node.text);
  if (constant == nullptr) {
    const auto* atom = lookup(context_.names.atoms, node.text);
    return atom != nullptr && !context_.names.broken.contains(node.text) ? term(node, *atom)
                                                                         : unknown_name(node);
  }
  if (context_.constant_bytes > kMaxConstantBytes) return invalid();
  try {
    charge_constant(constant->constant.size(), context_);
  } catch (const Error& cause) {
    return over_limit(node.span, cause);
  }
  return {.type = constant->type, .span = node.span, .constant = constant->constant};
}

Expr ExpressionChecker::unknown_name(const syntax::Node& node) {
  const Names& names = context_.names;
  const Span span = node.name_span();
  const bool called = node.form == NodeForm::Apply;
  if (names.broken.contains(node.text)) return invalid();
  if (const PredicateId* id = lookup(names.predicates, node.text)) {
    return error(span, fmt::format("`{}` is a predicate, not a value", node.text),
                 fmt::format("`{}` is a literal of its own: negate it with `not`, and write "
                             "alternatives as `(B1 or B2)`",
                             declaration_of(context_.schema(*id))));
  }
  if (called && aggregate_named(node.text)) {
    return error(span, fmt::format("`{}` is an aggregate, not a function", node.text),
                 "an aggregate is a literal of its own, with `sth`; see also `size`, `least` and "
                 "`greatest`");
  }
  if (called ? names.constants.contains(node.text) : names.callable(node.text)) {
    return error(span, fmt::format("`{}` is a {}", node.text, called ? "constant" : "function"),
                 called ? "it takes no arguments" : "give it its arguments in parentheses");
  }
  Speller speller(node.text);
  if (context_.diagnostics.full()) return error(span, {}, {});
  if (called) {
    names.suggest_callables(speller);
    return error(span, fmt::format("unknown function `{}`", node.text),
                 speller.hint("if it is a host function, its plugin may be missing"));
  }
  speller.consider_keys(names.constants);
  speller.consider_keys(names.constructors);
  for (const char* word : {"true", "false", "null"}) speller.consider(word);
  return error(span, fmt::format("unknown name `{}`", node.text),
               speller.hint("a variable begins with a capital, and a text is in double quotes"));
}

const Type* ExpressionChecker::unify(const std::vector<Expr>& all, std::string_view what) {
  if (std::ranges::any_of(all, is_invalid)) return nullptr;
  const Type* common = simple(Kind::Nothing);
  for (const Expr& expr : all) {
    const Type* wider = common_type(context_.types(), common, expr.type);
    if (wider == nullptr) {
      const std::string hint = conversion_hint(expr.type, common);
      error(expr.span,
            fmt::format("{} have different types: {} and {}", what, common->name, expr.type->name),
            hint.empty() ? "give them one type" : hint);
      return nullptr;
    }
    common = wider;
  }
  return common;
}

Expr ExpressionChecker::container(const syntax::Node& node) {
  std::vector<Expr> items = check_all(node.items);
  if (std::ranges::any_of(items, is_invalid)) return invalid();
  std::vector<const Type*> types;
  if (node.form == NodeForm::Tuple) {
    for (const Expr& item : items) types.push_back(item.type);
  } else {
    types = {unify(items, "the elements")};
    if (types[0] == nullptr) return invalid();
    for (Expr& item : items) item = convert(std::move(item), types[0]);
  }
  std::size_t length = 0;
  for (const Type* type : types) length += type->name.size() + 2;
  if (length > kMaxTypeLength) {
    return error(node.span,
                 fmt::format("this value's type is over {} characters long", kMaxTypeLength),
                 "declare a recursive `type` instead");
  }
  TypeTable& table = context_.types();
  const Type* type = node.form == NodeForm::Tuple  ? table.tuple(types)
                     : node.form == NodeForm::List ? table.list(types[0])
                                                   : table.set(types[0]);
  return construct(type, 0, std::move(items), node.span);
}

bool ExpressionChecker::check_arity(const syntax::Node& node,
                                    const Names::ConstructorOf& constructor) {
  const std::vector<const Type*>& types =
      constructor.type->constructors[constructor.index].arguments;
  if (types.size() == node.items.size()) return true;
  std::string arguments;
  for (const Type* type : types) arguments += (arguments.empty() ? "(" : ", ") + type->name;
  error(node.span,
        fmt::format("`{}` takes {}, but is given {}", node.text, counted(types.size(), "argument"),
                    node.items.size()),
        fmt::format("it is `{}{}{}`", node.text, arguments, types.empty() ? "" : ")"));
  return false;
}

Expr ExpressionChecker::term(const syntax::Node& node, const Names::ConstructorOf& constructor) {
  if (!check_arity(node, constructor)) return invalid();
  const auto& [type, index] = constructor;
  std::vector<Expr> items;
  items.reserve(node.items.size());
  for (const syntax::Node& item : node.items) {
    items.push_back(
        check_as(item, item_type(type, index, items.size()), {"this argument", node.text}));
  }
  return construct(type, index, std::move(items), node.span);
}

}  // namespace varve
