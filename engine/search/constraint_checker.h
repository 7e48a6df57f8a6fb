#pragma once

#include "engine/eval/saturator.h"

namespace varve {

/// Checks the plain `fail` rules while a moment is computed, so that a doomed candidate is not
/// split.
///
/// A rule is run in full once its answer is final, which depends on the stratum that the moment has
/// reached. From then on it is run only on the facts that have come since the last check.
class ConstraintChecker {
 public:
  ConstraintChecker(Saturator& saturator, WorkingSet& facts)
      : saturator_(saturator), facts_(facts) {}

  /// A rule that fires, with its plan. The machine then holds its bindings.
  std::optional<std::pair<std::size_t, const Plan*>> violated(std::size_t stratum) {
    const Phase& phase = saturator_.phase();
    const std::size_t begin = phase.begin(RulePlan::Section::Constraint);
    const std::size_t end = begin + count_final(stratum);
    if (end == begin || (end == begin + active && !saturator_.has_unchecked())) return std::nullopt;
    const AwakeRules& awake = saturator_.awake();
    for (std::size_t i = awake.next(begin, end); i < end; i = awake.next(i + 1, end)) {
      const RulePlan& rule = phase.rules[i];
      if (i >= begin + active) {
        if (saturator_.run(rule, rule.full)) return std::pair(rule.rule, &rule.full);
        continue;
      }
      for (const RulePlan::Delta& delta : rule.deltas) {
        Relation& relation = facts_.relations[delta.predicate];
        relation.delta = relation.checked;
        if (relation.delta == relation.visible) continue;
        if (saturator_.run(rule, delta.plan)) return std::pair(rule.rule, &delta.plan);
      }
    }
    assume_unviolated(stratum);
    return std::nullopt;
  }
  /// For when it is known that violated() finds nothing.
  void assume_unviolated(std::size_t stratum) {
    active = count_final(stratum);
    saturator_.note_checked();
  }

  /// How many rules have been run in full. The search resets it when a moment begins or goes back.
  std::size_t active = 0;

 private:
  std::size_t count_final(std::size_t stratum) const {
    const Phase& phase = saturator_.phase();
    const std::size_t begin = phase.begin(RulePlan::Section::Constraint);
    std::size_t next = begin + active;
    while (next < phase.end(RulePlan::Section::Constraint) && phase.rules[next].stratum <= stratum)
      ++next;
    return next - begin;
  }

  Saturator& saturator_;
  WorkingSet& facts_;
};

}  // namespace varve
