#include "engine/state/division.h"

#include <algorithm>
#include <vector>

#include "engine/language/checked/variables.h"
#include "engine/language/checked/walk_atoms.h"
#include "engine/state/partitioned_bulk.h"
#include "engine/state/scheduling.h"

namespace varve {
namespace {

bool is_for_search(const Rule& rule, const CheckedProgram& program) {
  if (is_partitioned(program)) return !rule.entity.empty();
  return rule.heads.empty() || program.predicates[rule.heads[0].predicate].uncertain;
}

bool reads(const CheckedProgram& program, PredicateId predicate) {
  bool found = false;
  for (const Rule& rule : program.rules) {
    for_each_atom(rule.body, [&](const Atom& atom, bool) { found |= atom.predicate == predicate; });
  }
  return found;
}

/// A rule starts from the entity's own facts if it can, so that it is idle at other times.
void prefer_own_driver(Rule& rule, const CheckedProgram& program) {
  const auto is_own = [&](const Literal& literal) {
    return literal.form == Literal::Form::Atom && literal.atom.timing == Timing::At &&
           names_entity(literal.atom, rule, program);
  };
  const auto own = std::ranges::find_if(rule.body, is_own);
  if (rule.driver && !is_own(rule.body[*rule.driver]) && own != rule.body.end()) {
    rule.driver = own - rule.body.begin();
  }
}

void mark_shared(const Rule& rule, CheckedProgram& search) {
  std::vector<VariableId> unbound = rule.entity;
  for (const Literal& literal : rule.body) {
    // A comprehension that binds a part of the key looks at all entities to find its winner.
    const bool knows_entity = literal.form == Literal::Form::Atom || unbound.empty();
    for_each_atom({&literal, 1}, [&](const Atom& atom, bool) {
      search.predicates[atom.predicate].shared |=
          !knows_entity || !names_entity(atom, rule, search);
    });
    for (const VariableId variable : variables_set_by(literal)) std::erase(unbound, variable);
  }
}

CheckedProgram search_of(const CheckedProgram& program) {
  CheckedProgram search = program;
  search.is_searched = true;
  for (Rule& rule : search.rules) {
    if (!is_for_search(rule, program)) rule = {Rule::Form::Idle, rule.span};
  }
  // Time points that differ between models are made by the search, if any rule can tell.
  const bool has_clock =
      program.predicates[kNow].uncertain && (reads(search, kNow) || reads(search, kStep));
  for (PredicateId p = 0; p < search.predicates.size(); ++p) {
    Predicate& predicate = search.predicates[p];
    predicate.shared = is_partitioned(program) && predicate.entity.empty();
    if (p < kFirstDeclared ? has_clock : predicate.uncertain || predicate.input) continue;
    predicate.input = predicate.from_bulk = true;
    predicate.facts.clear();
  }
  for (Rule& rule : search.rules) {
    if (rule.entity.empty()) continue;
    prefer_own_driver(rule, search);
    mark_shared(rule, search);
  }
  return search;
}

}  // namespace

Division divide(const std::shared_ptr<const CheckedProgram>& program) {
  if (has_one_path(*program) && !is_partitioned(*program)) return {program, nullptr};
  const auto search = std::make_shared<CheckedProgram>(search_of(*program));
  const auto bulk = std::make_shared<CheckedProgram>(*program);
  bulk->cost.clear();
  bulk->weights.clear();
  bulk->stores_steps = search->predicates[kStep].from_bulk && reads(*search, kStep);
  if (is_partitioned(*program)) {
    make_partitioned_bulk(*bulk);
    return {bulk, search};
  }
  for (Rule& rule : bulk->rules) {
    if (is_for_search(rule, *program)) rule = {Rule::Form::Idle, rule.span};
  }
  return {bulk, search};
}

bool names_entity(const Atom& atom, const Rule& rule, const CheckedProgram& program) {
  const Predicate& predicate = program.predicates[atom.predicate];
  const auto is_part = [&](std::uint32_t slot, VariableId variable) {
    const Pattern& argument = atom.arguments[slot - predicate.schema.slot(0)];
    return argument.form == Pattern::Form::Variable && argument.variable == variable;
  };
  return !rule.entity.empty() && std::ranges::equal(predicate.entity, rule.entity, is_part);
}

}  // namespace varve
