#include "engine/language/entities/uncertainty.h"

#include <utility>

#include "engine/language/checked/walk_atoms.h"

namespace varve {

std::vector<const Rule*> mark_uncertain(CheckedProgram& program) {
  std::vector<std::vector<const Rule*>> mentions(program.predicates.size());
  std::vector<const Rule*> todo;
  for (const Rule& rule : program.rules) {
    if (rule.form == Rule::Form::Or || rule.form == Rule::Form::Revise) todo.push_back(&rule);
    for_each_atom(rule.body,
                  [&](const Atom& atom, bool) { mentions[atom.predicate].push_back(&rule); });
    for (const Head& head : rule.heads) mentions[head.predicate].push_back(&rule);
  }
  std::vector<const Rule*> causes(program.predicates.size());
  const auto mark = [&](PredicateId p, const Rule* cause) {
    if (std::exchange(program.predicates[p].uncertain, true)) return;
    causes[p] = cause;
    todo.insert(todo.end(), mentions[p].begin(), mentions[p].end());
  };
  for (std::size_t next = 0; next < todo.size();) {
    const Rule* rule = todo[next++];
    for (const Head& head : rule->heads) {
      mark(head.predicate, rule);
      if (head.present && rule->form != Rule::Form::Revise) continue;
      mark(kNow, rule);
      mark(kStep, rule);
    }
  }
  return causes;
}

}  // namespace varve
