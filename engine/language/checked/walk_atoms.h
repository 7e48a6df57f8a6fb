#pragma once

#include <span>

#include "engine/language/checked/rule.h"

namespace varve {

/// Calls `visit(atom, monotone)` for each atom at any depth. An atom is monotone if more facts for
/// it can only give the body more solutions.
template <typename Visit>
void for_each_atom(std::span<const Literal> body, const Visit& visit, bool monotone = true) {
  for (const Literal& literal : body) {
    if (literal.form == Literal::Form::Atom) visit(literal.atom, monotone);
    if (literal.form == Literal::Form::Comprehension) visit(literal.atom, false);
    for_each_atom(literal.body, visit, false);
  }
}

}  // namespace varve
