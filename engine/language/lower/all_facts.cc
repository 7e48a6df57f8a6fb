#include "engine/language/lower/all_facts.h"

#include <algorithm>
#include <utility>

#include "engine/builtins/conversion.h"
#include "engine/language/checked/variables.h"
#include "engine/language/checked/walk_atoms.h"
#include "engine/language/lower/made_up.h"

namespace varve {
namespace {

std::optional<Span> find_use_of_fact(const std::vector<syntax::Literal>& body) {
  for (const syntax::Literal& literal : body) {
    if (literal.form == syntax::Literal::Form::Plain &&
        literal.nodes[0].form == syntax::Node::Form::Apply && literal.nodes[0].text == "fact") {
      return literal.span;
    }
    if (const std::optional<Span> inner = find_use_of_fact(literal.body)) return inner;
  }
  return std::nullopt;
}

std::vector<bool> dependents_of(PredicateId source, const CheckedProgram& program) {
  std::vector<std::vector<PredicateId>> readers(program.predicates.size());
  for (const Rule& rule : program.rules) {
    if (rule.form == Rule::Form::Revise) continue;
    for_each_atom(rule.body, [&](const Atom& atom, bool) {
      for (const Head& head : rule.heads) readers[atom.predicate].push_back(head.predicate);
    });
  }
  std::vector<bool> depends(readers.size());
  for (std::vector<PredicateId> todo = {source}; !todo.empty();) {
    const PredicateId next = todo.back();
    todo.pop_back();
    if (depends[next]) continue;
    depends[next] = true;
    todo.insert(todo.end(), readers[next].begin(), readers[next].end());
  }
  return depends;
}

}  // namespace

std::optional<PredicateId> declare_all_facts(const syntax::Program& syntax, CheckedProgram& program,
                                             Names& names) {
  if (names.atoms.empty() || names.predicates.contains("fact") || names.broken.contains("fact") ||
      names.callable("fact")) {
    return std::nullopt;
  }
  for (const syntax::Rule& rule : syntax.rules) {
    std::optional<Span> use = find_use_of_fact(rule.body);
    if (!use) use = find_use_of_fact(rule.instances);
    if (!use) continue;
    const Type* atom = names.atoms.begin()->second.type;
    program.predicates.push_back(
        {.schema = {"fact", {{"at", program.time_type}, {"atom", atom}}, true}, .span = *use});
    return names.predicates["fact"] = static_cast<PredicateId>(program.predicates.size() - 1);
  }
  return std::nullopt;
}

void derive_all_facts(CheckedProgram& program, PredicateId fact, const Names& names) {
  const std::vector<bool> depends = dependents_of(fact, program);
  for (const auto& [name, p] : program.declared) {
    if (depends[p] || !program.predicates[p].schema.timed || !names.atoms.contains(name)) continue;
    Rule rule = rule_reading(program, p);
    const auto& [type, constructor] = names.atoms.at(name);
    Expr term{.form = Expr::Form::Call,
              .type = type,
              .span = rule.span,
              .function = std::make_shared<const Function>(
                  constructor_function(type, constructor, rule.variables.size()))};
    for (VariableId id = 0; id < rule.variables.size(); ++id)
      term.operands.push_back(expr_of(rule, id));
    rule.heads.push_back({fact, {expr_of(rule, 0), std::move(term)}, rule.span, false, true});
    program.rules.push_back(std::move(rule));
  }
}

}  // namespace varve
