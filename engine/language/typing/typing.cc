#include "engine/language/typing/typing.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/builtins/conversion.h"
#include "engine/language/checked/limits.h"
#include "engine/language/typing/expressions.h"
#include "engine/language/typing/folding.h"
#include "storage/value/compound.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

/// A variable gets its type where it is bound. A null type stands for an error, as in an Expr.
class RuleTyper {
 public:
  RuleTyper(std::vector<Variable>& variables, CheckContext& context)
      : variables_(variables), context_(context), checker_(context, variables) {}

  bool sound() const { return checker_.sound(); }

  Body body(const std::vector<ScopedLiteral>& scoped) {
    Body result;
    for (const ScopedLiteral& one : scoped) {
      if (one.form == Form::Test) {
        add_test(checker_.check_as(*one.expr, simple(Kind::Bool), {"a test"}), one.span, result);
      } else {
        add(literal(one), result);
      }
    }
    return result;
  }

  Head head(const ScopedHead& scoped) {
    const Node& atom = scoped.syntax.atom;
    Head result{.span = atom.span, .removes = scoped.syntax.removes};
    if (!scoped.predicate) return result;
    result.predicate = *scoped.predicate;
    const Schema& schema = context_.schema(result.predicate);
    result.arguments.reserve(atom.items.size());
    for (std::size_t i = 0; i < atom.items.size(); ++i) {
      const Slot slot{{}, schema.name, schema.columns[i].name, Expr::Form::Assert};
      result.arguments.push_back(checker_.check_as(atom.items[i], schema.columns[i].type, slot));
    }
    return result;
  }

  /// Ends the body of `some` or `one` with the set of its head's arguments over `instances`.
  void collect_instances(Body instances, Rule& rule) {
    const Head& head = rule.heads[0];
    std::vector<const Type*> types;
    types.reserve(head.arguments.size());
    for (const Expr& argument : head.arguments) types.push_back(argument.type);
    const Type* tuple = context_.types().tuple(types);
    variables_.push_back({.type = context_.types().set(tuple)});
    rule.body.push_back({.form = Form::Aggregate,
                         .span = head.span,
                         .expr = checker_.construct(tuple, 0, head.arguments, head.span),
                         .body = std::move(instances),
                         .variable = static_cast<VariableId>(variables_.size() - 1),
                         .aggregate = Aggregate::Collect});
  }

 private:
  using Node = syntax::Node;
  using Form = Literal::Form;

  const Type* simple(Kind kind) const { return context_.types().simple(kind); }

  void add(Literal literal, Body& body) {
    if (++literals_ == kMaxLiterals + 1) {
      checker_.error(literal.span, fmt::format("this body has more than {} literals", kMaxLiterals),
                     "each operand of `&&` counts; move some to a predicate of their own");
    }
    if (literals_ <= kMaxLiterals) body.push_back(std::move(literal));
  }

  void add_test(Expr test, Span span, Body& body) {
    if (test.form != Expr::Form::And) {
      return add({.form = Form::Test, .span = span, .expr = std::move(test)}, body);
    }
    for (Expr& operand : test.operands) {
      const Span own = operand.span;
      add_test(std::move(operand), own, body);
    }
  }

  Literal literal(const ScopedLiteral& scoped) {
    Literal result{.form = scoped.form,
                   .span = scoped.span,
                   .aggregate = scoped.aggregate,
                   .latest = scoped.latest,
                   .strict = scoped.strict};
    if (scoped.form == Form::Comprehension) {
      result.expr = checker_.check_as(*scoped.expr, context_.program.time_type, {"a time"});
    }
    if (scoped.form == Form::Atom || scoped.form == Form::Comprehension) result.atom = atom(scoped);
    result.body = body(scoped.body);
    if (scoped.form == Form::Match) {
      result.expr = checker_.check(*scoped.expr);
      result.pattern = pattern(scoped.patterns[0], result.expr.type, {"the value matched"});
    } else if (scoped.form == Form::Choose || scoped.form == Form::Aggregate) {
      if (scoped.expr) result.expr = checker_.required(checker_.check(*scoped.expr));
      const Type* type = scoped.form == Form::Choose ? chosen(result.expr) : aggregated(result);
      result.variable = pattern(scoped.patterns[0], type, {}).variable;
    }
    return result;
  }

  Atom atom(const ScopedLiteral& scoped) {
    if (!scoped.predicate) return {};
    const Schema& schema = context_.schema(*scoped.predicate);
    Atom result{*scoped.predicate, {}, schema.timed ? Timing::AtOrBefore : Timing::Static};
    for (std::size_t i = 0; i < scoped.patterns.size(); ++i) {
      const auto& [name, type] = schema.columns[i];
      result.arguments.push_back(pattern(scoped.patterns[i], type, {{}, schema.name, name}));
    }
    return result;
  }

  const Type* chosen(const Expr& collection) {
    if (is_invalid(collection)) return nullptr;
    if (is_list_or_set(collection.type)) return collection.type->element();
    checker_.error(
        collection.span,
        fmt::format("`choose` needs a list or a set, not the type {}", collection.type->name),
        "write `choose(X, [A, B])` or `choose(X, 1..N)`; `let` binds a single value");
    return nullptr;
  }

  const Type* aggregated(Literal& literal) {
    if (literal.aggregate == Aggregate::Count) {
      literal.expr = {.type = simple(Kind::Int), .span = literal.span};
      encode_int(1, literal.expr.constant);
    }
    const Type* type = literal.expr.type;
    if (type == nullptr) return nullptr;
    if (literal.aggregate == Aggregate::Collect) return context_.types().set(type);
    if (literal.aggregate != Aggregate::Sum && literal.aggregate != Aggregate::Avg) return type;
    if (type->kind == Kind::Nothing) {
      literal.expr = checker_.coerce(std::move(literal.expr), type = simple(Kind::Int), {});
    }
    if (type->kind == Kind::Int && literal.aggregate == Aggregate::Avg) return simple(Kind::Float);
    if (type->kind == Kind::Int || type->kind == Kind::Float || type->kind == Kind::Duration)
      return type;
    checker_.error(literal.expr.span,
                   fmt::format("values of type {} cannot be added up", type->name),
                   "`sum` and `avg` take ints, floats and durations");
    return nullptr;
  }

  Pattern pattern(const Node& node, const Type* type, const Slot& slot) {
    if (type == nullptr || node.form == Node::Form::Wildcard) return {.type = type};
    if (node.form == Node::Form::Variable) {
      if (node.binds) variables_[node.variable].type = type;
      if (variables_[node.variable].type == type)
        return {Pattern::Form::Variable, type, node.variable};
    }
    if (is_compound_pattern(node, context_.names)) return compound(node, type, slot);
    return value(checker_.equal_value(checker_.check(node), type, slot));
  }

  static Pattern value(Expr expr) {
    const Type* type = expr.type;
    return {.form = Pattern::Form::Value, .type = type, .value = std::move(expr)};
  }

  /// The number of the constructor, if the node can match a value of `shape`.
  std::optional<std::size_t> constructor_in(const Node& node, const Type* shape, const Slot& slot) {
    std::string matches = fmt::format("a tuple of {}", node.items.size());
    if (node.form == Node::Form::Apply) {
      const auto* constructor = context_.names.constructor_call(node.text);
      if (constructor == nullptr) checker_.unknown_name(node);
      if (constructor == nullptr || !checker_.check_arity(node, *constructor)) return std::nullopt;
      if (constructor->type == shape) return constructor->index;
      matches = "the type " + constructor->type->name;
    } else if (shape->kind == Kind::Tuple && shape->arguments.size() == node.items.size()) {
      return 0;
    }
    checker_.error(node.span,
                   fmt::format("{} has type {}, but this pattern is for {}", slot.describe(),
                               shape->name, matches),
                   "a variable or `_` matches a value of any type");
    return std::nullopt;
  }

  Pattern compound(const Node& node, const Type* type, const Slot& slot) {
    const Type* shape = type->required();
    const std::optional<std::size_t> constructor = constructor_in(node, shape, slot);
    if (!constructor) return {};
    Pattern result{.form = Pattern::Form::Compound, .type = type, .constructor = *constructor};
    const Slot inner =
        shape->kind == Kind::Term ? Slot{"this argument", node.text} : Slot{"this field"};
    for (const Node& item : node.items) {
      result.items.push_back(
          pattern(item, item_type(shape, *constructor, result.items.size()), inner));
    }
    const auto is_fixed = [](const Pattern& item) {
      return item.form == Pattern::Form::Value && is_constant(item.value);
    };
    if (!std::ranges::all_of(result.items, is_fixed)) return result;
    std::vector<Expr> items;
    items.reserve(result.items.size());
    for (Pattern& item : result.items) items.push_back(std::move(item.value));
    Expr whole = checker_.construct(shape, *constructor, std::move(items), node.span);
    return value(checker_.coerce(std::move(whole), type, slot));
  }

  std::vector<Variable>& variables_;
  CheckContext& context_;
  ExpressionChecker checker_;
  std::size_t literals_ = 0;
};

}  // namespace

std::optional<Rule> type_rule(ScopedRule scoped, CheckContext& context) {
  Rule rule{.form = scoped.form, .span = scoped.span, .variables = std::move(scoped.variables)};
  RuleTyper typer(rule.variables, context);
  rule.body = typer.body(scoped.body);
  rule.atoms = scoped.atoms;
  Body instances = typer.body(scoped.instances);
  for (const ScopedHead& head : scoped.heads) rule.heads.push_back(typer.head(head));
  if (scoped.sound && typer.sound() && rule.atoms != Rule::Atoms::Listed) {
    typer.collect_instances(std::move(instances), rule);
  }
  if (!scoped.sound || !typer.sound()) return std::nullopt;
  return rule;
}

std::optional<std::string> fact_row(Head head, CheckContext& context) {
  const std::vector<Variable> none;
  ExpressionChecker checker(context, none);
  std::string row;
  if (!context.schema(head.predicate).timed) encode_int(0, row);
  for (Expr& argument : head.arguments) row += checker.evaluated(std::move(argument)).constant;
  if (!checker.sound()) return std::nullopt;
  return row;
}

}  // namespace varve
