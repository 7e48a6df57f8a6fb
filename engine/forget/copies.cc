#include "engine/forget/copies.h"

#include "engine/language/checked/variables.h"

namespace varve {

bool Copies::Flow::add(const Flow& more, bool copies) {
  const Flow before = *this;
  if (copies) copied.insert(more.copied.begin(), more.copied.end());
  has_text |= more.has_text;
  return copied != before.copied || has_text != before.has_text;
}

Copies::Copies(const Ledger& ledger, PredicateId input) : program_(ledger.bulk_layout().program()) {
  for (const Predicate& predicate : program_.predicates)
    flows_.emplace_back(predicate.schema.width());
  const Schema& schema = program_.predicates[input].schema;
  for (std::uint32_t slot = 1; slot < schema.width(); ++slot)
    flows_[input][slot] = {{slot}, schema.slot_type(slot)->blob()};
  for (bool grows = true; std::exchange(grows, false);) {
    for (const CheckedProgram* program : {&program_, &ledger.program()}) {
      for (const Rule& rule : program->rules) grows |= follow(rule, *program);
    }
  }
}

bool Copies::follow(const Rule& rule, const CheckedProgram& program) {
  std::vector<Flow> variables(rule.variables.size());
  const auto flow_of = [&](const Expr& expr) {
    if (expr.form == Expr::Form::Variable) return variables[expr.variable];
    Flow flow;
    std::vector<VariableId> used;
    collect_variables(expr, used);
    for (const VariableId variable : used) flow.add(variables[variable], false);
    return flow;
  };
  const auto bind = [&](const Pattern& pattern, const Flow& flow) {
    std::vector<VariableId> bound;
    if (pattern.form != Pattern::Form::Value) collect_variables(pattern, bound);
    for (const VariableId variable : bound)
      variables[variable].add(flow, pattern.form == Pattern::Form::Variable);
  };
  const std::function<void(const Body&)> walk = [&](const Body& body) {
    for (const Literal& literal : body) {
      const Schema& schema = program.predicates[literal.atom.predicate].schema;
      for (std::size_t column = 0; column < literal.atom.arguments.size(); ++column)
        bind(literal.atom.arguments[column], flows_[literal.atom.predicate][schema.slot(column)]);
      // What a `not` matches goes nowhere.
      if (literal.form != Literal::Form::Not) walk(literal.body);
      if (literal.form == Literal::Form::Match) bind(literal.pattern, flow_of(literal.expr));
      if (literal.form == Literal::Form::Choose || literal.form == Literal::Form::Aggregate)
        variables[literal.variable].add(flow_of(literal.expr), false);
    }
  };
  walk(rule.body);

  bool grows = false;
  for (const Head& head : rule.heads) {
    const Predicate& predicate = program.predicates[head.predicate];
    for (std::size_t column = 0; column < head.arguments.size() && !predicate.input; ++column) {
      Flow flow = flow_of(head.arguments[column]);
      flow.has_text &= head.arguments[column].type->blob();
      if (const std::size_t slot = predicate.schema.slot(column); slot > 0)
        grows |= flows_[head.predicate][slot].add(flow, true);
    }
  }
  return grows;
}

std::vector<Slots> Copies::of(const Slots& slots, PredicateId predicate, SlotMask available) const {
  std::vector<Slots> ways(slots.empty() ? 0 : 1);
  for (const std::uint32_t source : slots) {
    for (const Slots& way : std::exchange(ways, {})) {
      for (std::uint32_t slot = 1; slot < flows_[predicate].size(); ++slot) {
        if ((available & slot_bit(slot)) != 0 && sources(predicate, slot).contains(source))
          ways.emplace_back(way).push_back(slot);
      }
    }
  }
  return ways;
}

bool Copies::has_texts(PredicateId predicate, SlotMask available) const {
  for (std::uint32_t slot = 1; slot < flows_[predicate].size(); ++slot) {
    if ((available & slot_bit(slot)) != 0 && flows_[predicate][slot].has_text) return true;
  }
  return false;
}

}  // namespace varve
