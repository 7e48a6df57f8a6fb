#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "engine/language/checked/program.h"

namespace varve {

/// Values for some of a rule's variables, in the order of the variables.
using Fixed = std::vector<std::pair<VariableId, Word>>;
/// Values for some slots of a fact.
using Known = std::vector<std::pair<std::uint32_t, Word>>;

/// Adds a value. Returns false if the variable has another already.
inline bool fix(Fixed& fixed, VariableId variable, Word value) {
  const auto place = std::ranges::lower_bound(fixed, variable, {}, &Fixed::value_type::first);
  if (place != fixed.end() && place->first == variable) return place->second == value;
  fixed.emplace(place, variable, value);
  return true;
}

inline std::optional<Word> value_in(const Fixed& fixed, VariableId variable) {
  const auto found = std::ranges::find(fixed, variable, &Fixed::value_type::first);
  return found == fixed.end() ? std::nullopt : std::optional(found->second);
}

/// What a rule's variables must be for its head to have these values. Nothing if it cannot.
inline std::optional<Fixed> fixed_by_head(const CheckedProgram& program, std::size_t rule,
                                          const Known& known) {
  const Head& head = program.rules[rule].heads[0];
  const std::size_t first_slot = program.predicates[head.predicate].schema.slot(0);
  Fixed fixed;
  for (const auto& [slot, value] : known) {
    const Expr& argument = head.arguments[slot - first_slot];
    if (argument.form == Expr::Form::Variable && !fix(fixed, argument.variable, value))
      return std::nullopt;
  }
  return fixed;
}

}  // namespace varve
