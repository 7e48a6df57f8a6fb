#pragma once

#include <memory>

#include "engine/language/checked/program.h"

namespace varve {

/// A program as the two that the engine runs. Predicates, rules and strata keep their numbers in
/// both, unless the bulk has no use for the strata.
///
/// The *bulk* has one path, and is computed in strides and repaired. It has the rules for settled
/// predicates. The *search* has the others, and reads the settled predicates like inputs.
///
/// Each entity has a search of its own. A program without `partition by` is one entity, whose key
/// is empty and whose facts are all the facts.
///
/// With a key, only few entities need their search. So the bulk then also has the uncertain rules,
/// as if no atom of an `or` ever held, and where a choice, a revision or a `fail` would come it
/// derives the hidden fact `$met`. Until an entity has such a fact, the bulk has exactly its one
/// model. From then on what the bulk derives for it is of no meaning, and is hidden by the overlays
/// (overlays.h).
struct Division {
  std::shared_ptr<const CheckedProgram> bulk;
  std::shared_ptr<const CheckedProgram> search;  ///< Null if the bulk is the whole program.
};

Division divide(const std::shared_ptr<const CheckedProgram>& program);

inline bool is_partitioned(const CheckedProgram& program) { return !program.partition.empty(); }

/// Whether it is the search of an entity with a key. That has few facts, and so no indexes on them.
inline bool is_keyed_search(const CheckedProgram& program) {
  return program.is_searched && is_partitioned(program);
}
/// Whether the time points differ between the models of this search, and a rule can tell.
inline bool has_own_clock(const CheckedProgram& search) {
  return !search.predicates[kNow].from_bulk;
}

/// The bulk's further predicates under `partition by`. Each has the key's columns.
enum class Hidden : std::uint8_t {
  Met,          ///< The entity needs a search, because of what happens at this time.
  MetStatic,    ///< Likewise, before all times.
  First,        ///< Its first fact is at this time. So there is one for each entity...
  FirstStatic,  ///< ...but for those that have a static fact.
};

inline PredicateId hidden_predicate(const Division& division, Hidden which) {
  return static_cast<PredicateId>(division.search->predicates.size()) +
         static_cast<PredicateId>(which);
}

/// Whether the atom has the rule's entity in its key columns.
bool names_entity(const Atom& atom, const Rule& rule, const CheckedProgram& program);

}  // namespace varve
