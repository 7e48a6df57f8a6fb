#pragma once

#include "engine/language/typing/names.h"

namespace varve {

/// Finds the rule time, and sets Rule::driver, Atom::timing and Head::future. False after an error.
bool place_in_time(Rule& rule, CheckContext& context);

/// Sets Predicate::stratum, and reports each dependency that must lead lower but does not.
void assign_strata(CheckedProgram& program, Diagnostics& diagnostics);

}  // namespace varve
