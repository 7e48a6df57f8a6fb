#include "engine/language/typing/typing.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/builtins/conversion.h"
#include "engine/language/checked/limits.h"
#include "engine/language/checked/variables.h"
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

  /// The variables that have a type by now are those of the rule's body.
  void end_rule_body() {
    outer_variables_ = std::ranges::find(variables_, nullptr, &Variable::type) - variables_.begin();
  }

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

  Head head(const ScopedHead& scoped) { return head(scoped, scoped.syntax.atom); }

  Head head(const ScopedHead& scoped, const syntax::Node& atom) {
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

  /// The body of the instances of `some` or `one`. Each Branch gives the arguments of the head.
  Body instances(const ScopedRule& scoped) {
    if (scoped.instances.empty() || scoped.instances[0].form != Form::Branch)
      return body(scoped.instances);
    Body branches;
    for (const ScopedLiteral& branch : scoped.instances) {
      Literal typed{.form = Form::Branch, .span = branch.span, .body = body(branch.body)};
      const Head own = head(scoped.heads[0], branch.expr.value());
      if (!scoped.sound || !sound()) break;
      check_time_is_shared(own, typed.body);
      typed.expr = tuple_of(own.arguments, own.span);
      branches.push_back(std::move(typed));
    }
    return branches;
  }

  /// Ends the body of `some` or `one` with the set of its head's arguments over `instances`.
  void collect_instances(Body instances, Rule& rule) {
    const Head& head = rule.heads[0];
    Literal all{.form = Form::Aggregate,
                .span = head.span,
                .expr = tuple_of(head.arguments, head.span),
                .body = std::move(instances),
                .aggregate = Aggregate::Collect};
    all.variable = add_variable(rule, context_.types().set(all.expr.type));
    if (all.has_branches()) all.expr = {.type = all.expr.type};
    rule.body.push_back(std::move(all));
  }

 private:
  using Node = syntax::Node;
  using Form = Literal::Form;

  const Type* simple(Kind kind) const { return context_.types().simple(kind); }

  Expr tuple_of(std::vector<Expr> items, Span span) {
    if (std::ranges::any_of(items, is_invalid)) return checker_.invalid();
    std::vector<const Type*> types;
    types.reserve(items.size());
    for (const Expr& item : items) types.push_back(item.type);
    return checker_.construct(context_.types().tuple(types), 0, std::move(items), span);
  }

  /// The head is placed in time once, for all branches.
  void check_time_is_shared(const Head& head, const Body& branch) {
    if (!context_.schema(head.predicate).timed) return;
    std::vector<VariableId> used;
    collect_variables(head.arguments[0], used);
    if (std::ranges::all_of(used, [&](VariableId id) { return id < outer_variables_; })) return;
    checker_.error(branch[0].span, "the time of a choice cannot come from a `sth` with an `or`",
                   "bind it in the rule's body, or move the `or` to a predicate of its own");
  }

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
                   .strict = scoped.strict,
                   .is_or = scoped.is_or};
    if (scoped.form == Form::Comprehension) {
      result.expr = checker_.check_as(*scoped.expr, context_.program.time_type, {"a time"});
    }
    if (scoped.form == Form::Atom || scoped.form == Form::Comprehension) result.atom = atom(scoped);
    if (scoped.form != Form::Aggregate) result.body = body(scoped.body);
    if (scoped.form == Form::Match) {
      result.expr = checker_.check(*scoped.expr);
      result.pattern = pattern(scoped.patterns[0], result.expr.type, {"the value matched"});
    } else if (scoped.form == Form::Choose) {
      result.expr = checker_.required(checker_.check(*scoped.expr));
      result.variable = pattern(scoped.patterns[0], chosen(result.expr), {}).variable;
    } else if (scoped.form == Form::Aggregate) {
      aggregate_body(scoped, result);
      if (scoped.aggregate == Aggregate::Percentile) result.percent = percent_of(scoped);
      result.variable = pattern(scoped.patterns[0], aggregated(result), {}).variable;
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

  /// What one solution contributes. It has no result for null, but for the E of an `arg_min`.
  Expr contribution(const ScopedLiteral& scoped, Aggregate aggregate) {
    if (aggregate == Aggregate::Count) {
      Expr one{.type = simple(Kind::Int), .span = scoped.span};
      encode_int(1, one.constant);
      return one;
    }
    const Node& value = scoped.expr.value();
    if (!has_winners(aggregate)) return checker_.required(checker_.check(value));
    Expr by = checker_.required(checker_.check(value.items[0]));
    return tuple_of(operands_of(std::move(by), checker_.check(value.items[1])), value.span);
  }

  /// With branches, the aggregate's own `expr` has only their common type.
  void aggregate_body(const ScopedLiteral& scoped, Literal& literal) {
    if (scoped.body[0].form != Form::Branch) {
      literal.body = body(scoped.body);
      literal.expr = contribution(scoped, scoped.aggregate);
      return;
    }
    std::vector<Expr> values;
    for (const ScopedLiteral& branch : scoped.body) {
      literal.body.push_back(
          {.form = Form::Branch, .span = branch.span, .body = body(branch.body)});
      values.push_back(contribution(branch, scoped.aggregate));
    }
    literal.expr = {.type = checker_.unify(values, "the values of the branches"),
                    .span = values[0].span};
    for (std::size_t i = 0; i < values.size() && !is_invalid(literal.expr); ++i) {
      literal.body[i].expr = checker_.coerce(std::move(values[i]), literal.expr.type, {});
    }
  }

  double percent_of(const ScopedLiteral& scoped) {
    if (!scoped.percent) return 50;
    const Expr percent = checker_.check_as(*scoped.percent, simple(Kind::Float), {"a percentage"});
    if (is_invalid(percent)) return 0;
    Pool unused;
    std::string_view bytes = percent.constant;
    const double value = is_constant(percent) ? as_float(decode(percent.type, bytes, unused)) : -1;
    if (value < 0 || value > 100) {
      checker_.error(percent.span, "this must be a constant from 0 to 100",
                     "the 95th percentile is `percentile(X, E, 95 sth B)`");
    }
    return value;
  }

  const Type* aggregated(Literal& literal) {
    const Type* type = literal.expr.type;
    if (type == nullptr) return nullptr;
    switch (literal.aggregate) {
      case Aggregate::Collect: return context_.types().set(type);
      case Aggregate::Count:
      case Aggregate::CountDistinct: return simple(Kind::Int);
      case Aggregate::Min:
      case Aggregate::Max: return type;
      case Aggregate::ArgMin:
      case Aggregate::ArgMax:
        literal.winners = context_.types().set(type->arguments[1]);
        return type->arguments[1];
      default: break;
    }
    if (type->kind == Kind::Nothing) {
      type = simple(Kind::Int);
      literal.expr = literal.has_branches() ? Expr{.type = type}
                                            : checker_.coerce(std::move(literal.expr), type, {});
    }
    if (type->kind == Kind::Int && literal.aggregate != Aggregate::Sum) return simple(Kind::Float);
    if (type->kind == Kind::Int || type->kind == Kind::Float || type->kind == Kind::Duration)
      return type;
    checker_.error(literal.expr.span,
                   fmt::format("values of type {} cannot be added up", type->name),
                   "`sum`, `avg`, `percentile` and `stddev` take ints, floats and durations");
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
  std::size_t outer_variables_ = 0;
};

}  // namespace

std::optional<Rule> type_rule(ScopedRule scoped, CheckContext& context) {
  Rule rule{.form = scoped.form, .span = scoped.span, .variables = std::move(scoped.variables)};
  RuleTyper typer(rule.variables, context);
  rule.body = typer.body(scoped.body);
  rule.atoms = scoped.atoms;
  typer.end_rule_body();
  Body instances = typer.instances(scoped);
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
