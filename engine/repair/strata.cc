#include "engine/repair/strata.h"

#include <numeric>

namespace varve {
namespace {

Slots pivots_of(const Stratum& stratum, const CheckedProgram& program) {
  if (stratum.predicates.size() > 1) return {};
  const Schema& schema = program.predicates[stratum.predicates[0]].schema;
  Slots pivots(schema.width() - 1);
  std::iota(pivots.begin(), pivots.end(), 1);
  if (const auto& best = program.predicates[stratum.predicates[0]].best)
    std::erase(pivots, best->slot);
  for (const auto& [number, position] : stratum.recursions) {
    const Rule& rule = program.rules[number];
    const Atom& atom = rule.body[position].atom;
    std::erase_if(pivots, [&](std::uint32_t slot) {
      const Expr& derived = rule.heads[0].arguments[slot - schema.slot(0)];
      const Pattern& read = atom.arguments[slot - schema.slot(0)];
      return derived.form != Expr::Form::Variable || read.form != Pattern::Form::Variable ||
             derived.variable != read.variable;
    });
  }
  return pivots;
}

}  // namespace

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
  for (auto& [number, stratum] : strata) stratum.pivots = pivots_of(stratum, program);
  return strata;
}

}  // namespace varve
