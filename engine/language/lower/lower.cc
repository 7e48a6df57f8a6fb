#include "engine/language/lower/lower.h"

#include <algorithm>
#include <set>
#include <utility>

#include "engine/language/lower/made_up.h"

namespace varve {
namespace {

/// Only a rule of its own stratum may add to a predicate with a `min` or `max` column, since all
/// its values are weighed there. So its written facts, and those derived earlier, go to another.
void lower_offers(CheckedProgram& program, PredicateId best) {
  std::vector<Head*> early;
  for (Rule& rule : program.rules) {
    for (Head& head : rule.heads) {
      if (head.predicate == best && !head.present) early.push_back(&head);
    }
  }
  if (early.empty() && program.predicates[best].facts.empty()) return;
  const PredicateId offered =
      add_predicate_like(program, best, "$offered " + program.predicates[best].schema.name);
  program.predicates[offered].facts = std::exchange(program.predicates[best].facts, {});
  for (Head* head : early) head->predicate = offered;
  add_copying_rule(program, offered, best);
}

}  // namespace

void lower(CheckedProgram& program, const std::vector<Circle>& circles, Diagnostics& diagnostics) {
  const bool waits = std::ranges::any_of(program.rules, &Rule::waits);
  const auto is_best = [](const Predicate& predicate) { return predicate.best.has_value(); };
  if (!waits && circles.empty() && std::ranges::none_of(program.predicates, is_best)) return;

  CheckedProgram::Written written{program.rules};
  for (const Predicate& predicate : program.predicates) {
    written.strata.push_back(predicate.stratum);
    written.facts.push_back(predicate.input ? std::vector<std::string>() : predicate.facts);
  }
  program.written = std::make_shared<const CheckedProgram::Written>(std::move(written));

  std::set<std::size_t> strata;
  for (const Circle& circle : circles) strata.insert(circle.stratum);
  for (const std::size_t stratum : strata) split_by_constructor(program, stratum);
  lower_waiting_rules(program, diagnostics);
  diagnostics.throw_if_any();
  if (waits) derive_time_points(program);
  for (PredicateId p = kFirstDeclared; p < program.predicates.size(); ++p) {
    if (program.predicates[p].best) lower_offers(program, p);
  }
  for (Circle& circle : assign_strata(program)) diagnostics.error(std::move(circle.error));
  if (diagnostics.empty()) check_best_values(program, diagnostics);
}

}  // namespace varve
