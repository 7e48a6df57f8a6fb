#pragma once

#include "engine/language/syntax/syntax.h"
#include "engine/language/typing/names.h"

namespace varve {

/// Fills in the program's types and predicates, and their names. `context` refers to both.
void declare(const syntax::Program& syntax, const Extensions& extensions, CheckedProgram& program,
             Names& names, CheckContext& context);

/// Evaluates the constants, each after those that it uses.
void define_constants(const std::vector<syntax::Constant>& constants, Names& names,
                      CheckContext& context);

/// The type that a function's signature spells, or null if the program has no such type.
const Type* signature_type(const std::string& spelling, CheckContext& context);

}  // namespace varve
