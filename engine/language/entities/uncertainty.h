#pragma once

#include <vector>

#include "engine/language/checked/program.h"

namespace varve {

/// Sets Predicate::uncertain. Returns, for each predicate that is, the rule that first makes it so.
std::vector<const Rule*> mark_uncertain(CheckedProgram& program);

}  // namespace varve
