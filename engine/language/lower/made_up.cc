#include "engine/language/lower/made_up.h"

#include <utility>

#include "engine/language/checked/variables.h"

namespace varve {

PredicateId add_predicate_like(CheckedProgram& program, PredicateId model, std::string name) {
  const Predicate& like = program.predicates[model];
  Predicate added{
      .schema = like.schema, .span = like.span, .uncertain = like.uncertain, .entity = like.entity};
  added.schema.name = std::move(name);
  program.predicates.push_back(std::move(added));
  return static_cast<PredicateId>(program.predicates.size() - 1);
}

Rule rule_reading(const CheckedProgram& program, PredicateId p) {
  const Predicate& predicate = program.predicates[p];
  const bool timed = predicate.schema.timed;
  Rule rule{.span = predicate.span};
  Atom atom{p, {}, timed ? Timing::At : Timing::Static};
  for (const Column& column : predicate.schema.columns) {
    atom.arguments.push_back(pattern_of(rule, add_variable(rule, column.type)));
  }
  rule.body.push_back({.form = Literal::Form::Atom, .span = rule.span, .atom = std::move(atom)});
  if (timed) rule.driver = 0;
  return rule;
}

void add_copying_rule(CheckedProgram& program, PredicateId from, PredicateId to) {
  Rule rule = rule_reading(program, from);
  Head& head = rule.heads.emplace_back(Head{.predicate = to, .span = rule.span, .present = true});
  for (VariableId id = 0; id < rule.variables.size(); ++id)
    head.arguments.push_back(expr_of(rule, id));
  if (const Predicate& target = program.predicates[to]; target.uncertain) {
    for (const std::uint32_t slot : target.entity)
      rule.entity.push_back(static_cast<VariableId>(slot - target.schema.slot(0)));
  }
  program.rules.push_back(std::move(rule));
}

Literal comes_before(const Rule& rule, const Atom& atom, const Expr& time, bool strictly,
                     CheckedProgram& program) {
  const Pattern& own = atom.arguments[0];
  Function order{.name = strictly ? "<" : "<=",
                 .intrinsic = strictly ? Intrinsic::Less : Intrinsic::LessEqual,
                 .errors = Function::Errors::None};
  const bool is_named = own.form == Pattern::Form::Variable;
  return {.span = time.span,
          .expr = {.form = Expr::Form::Call,
                   .type = program.types->simple(Kind::Bool),
                   .span = time.span,
                   .function = std::make_shared<const Function>(std::move(order)),
                   .operands = {is_named ? expr_of(rule, own.variable) : own.value, time}}};
}

}  // namespace varve
