#pragma once

#include <optional>

#include "engine/language/checked/program.h"
#include "engine/language/syntax/syntax.h"
#include "engine/language/typing/names.h"

namespace varve {

/// Declares `fact(T, A)` as a derived predicate, if a rule uses that name and it means nothing
/// else.
std::optional<PredicateId> declare_all_facts(const syntax::Program& syntax, CheckedProgram& program,
                                             Names& names);

/// Adds `fact(T, p(T, X)) :- p(T, X).` for each timed `p` that does not depend on `fact`.
void derive_all_facts(CheckedProgram& program, PredicateId fact, const Names& names);

}  // namespace varve
