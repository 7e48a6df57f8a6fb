#pragma once

#include <map>
#include <vector>

#include "engine/language/checked/program.h"
#include "storage/table/table.h"

namespace varve {

/// The predicates that are decided together at a moment.
struct Stratum {
  std::vector<PredicateId> predicates;
  std::vector<std::size_t> rules;  ///< That may derive one of them at their rule time.
  /// The atoms through which those read the stratum at that time: a rule, and a place in its body.
  std::vector<std::pair<std::size_t, std::size_t>> recursions;
  Slots pivots;           ///< pivots_of() its predicate. With several predicates there are none.
  bool improves = false;  ///< A predicate has a `min` or `max` column.

  /// Whether its facts cannot be decided one by one.
  bool needs_fixpoint() const { return improves || !recursions.empty(); }
};

std::map<std::size_t, Stratum> strata_of(const CheckedProgram& program);

}  // namespace varve
