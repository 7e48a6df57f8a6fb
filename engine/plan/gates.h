#pragma once

#include <map>

#include "engine/language/checked/program.h"
#include "storage/table/table.h"

namespace varve {

/// Tells which facts of a driver that all entities share can start a rule for one of them.
///
///   fail :- cooling_ok(T, Place), warmed(S, _, Place), S <= T.
///
/// A search need not come to every time of `cooling_ok`, but only to those at a place where its
/// candidate was warmed. It asks an index for the next one.
struct Gate {
  struct Part {
    std::uint32_t slot = 0;  ///< Of the driver.
    bool is_of_entity = true;
    std::uint32_t source =
        0;  ///< The part of the entity's key, or the partner's slot, that it equals.
  };

  PredicateId driver = 0;
  std::vector<Part> parts;  ///< Ascending by slot, and never empty.
  /// An atom about the entity that gives the other values, if there are any.
  const Literal* partner = nullptr;
  std::optional<std::size_t> retention;  ///< The partner's, if it is uncertain and can match.

  Slots slots() const;
};

/// By the rules' numbers, for a search. Either all rules of a driver have one, or none has.
std::map<std::size_t, Gate> gates_of(const CheckedProgram& search);

}  // namespace varve
