#pragma once

#include <string>

#include "engine/language/checked/diagnostics.h"
#include "engine/language/checked/program.h"
#include "engine/language/syntax/syntax.h"

namespace varve {

/// Tells the uncertain predicates from the settled ones, proves the claim of `partition by`, and
/// resolves `minimize`, `weigh` and `publish`. The program must have no other error.
void check_model_statements(const syntax::Program& syntax, CheckedProgram& program,
                            Diagnostics& diagnostics);

/// The finest `partition by` that a program without one would pass with, or nothing.
std::string suggest_partition(const CheckedProgram& program);

}  // namespace varve
