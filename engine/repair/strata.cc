#include "engine/repair/strata.h"

#include "engine/plan/program_plan.h"

namespace varve {

std::map<std::size_t, Stratum> strata_of(const CheckedProgram& program) {
  std::map<std::size_t, Stratum> strata;
  for (PredicateId p = kFirstDeclared; p < program.predicates.size(); ++p) {
    const Predicate& predicate = program.predicates[p];
    if (predicate.input) continue;
    strata[predicate.stratum].predicates.push_back(p);
    strata[predicate.stratum].improves |= predicate.best.has_value();
  }
  for (std::size_t number = 0; number < program.rules.size(); ++number) {
    const Rule& rule = program.rules[number];
    if (rule.heads.empty() || rule.heads[0].future) continue;
    const std::size_t own = program.predicates[rule.heads[0].predicate].stratum;
    strata[own].rules.push_back(number);
    for (std::size_t position = 0; position < rule.body.size(); ++position) {
      const Atom& atom = rule.body[position].atom;
      if (rule.body[position].form == Literal::Form::Atom && atom.predicate >= kFirstDeclared &&
          atom.timing != Timing::Before && program.predicates[atom.predicate].stratum == own) {
        strata[own].recursions.emplace_back(number, position);
      }
    }
  }
  for (auto& [number, stratum] : strata) {
    if (stratum.needs_fixpoint() && stratum.predicates.size() == 1)
      stratum.pivots = pivots_of(program, stratum.predicates[0]);
  }
  return strata;
}

}  // namespace varve
