#pragma once

#include <vector>
#include "engine/language/typing/names.h"

namespace varve {

/// Finds the rule time, and sets Rule::driver or Rule::waits, Atom::timing and Head::future. It
/// makes one rule of each head of an `and`, and none after an error.
std::vector<Rule> place_in_time(Rule rule, CheckContext& context);
/// Says why that fails for a rule, and what rule was most likely meant.
void report_misplaced(Rule& rule, CheckContext& context);

/// A dependency that must lead to a lower stratum, but does not.
struct Circle {
  std::size_t stratum = 0;
  Diagnostic error;
};

/// Sets Predicate::stratum.
std::vector<Circle> assign_strata(CheckedProgram& program);

/// Reports each use of a `min` or `max` value, in its own stratum, that would make the result
/// depend on the order of evaluation.
void check_best_values(const CheckedProgram& program, Diagnostics& diagnostics);

/// Warns of tests that can hardly hold, and of a null that would stop the run.
void warn_of_slips(const Rule& rule, CheckContext& context);

}  // namespace varve
