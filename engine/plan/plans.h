#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "engine/plan/program_plan.h"
#include "engine/state/division.h"

namespace varve {

/// Both parts of a program, compiled.
struct Plans {
  explicit Plans(Division parts);

  /// Whether an entity's search, or its overlays, depend on the entity's facts of this predicate.
  bool is_read_by_entity(PredicateId predicate) const;
  /// The first moment at which a search can tell that a fact of this predicate has changed, which
  /// for a timed one is kMinTime. It is kAfterAll if no search can.
  Moment first_seen(PredicateId predicate) const;
  /// Of what a stored search relies on to go on: the order of its decisions, and its states' rows.
  std::uint64_t search_fingerprint() const;

  Division division;
  ProgramPlan bulk;
  std::optional<ProgramPlan> search;
  std::vector<StoredIndexSpec> stored_indexes;  ///< That either needs, each key once.
};

/// Strata, join orders, entities and indexes, for a person.
std::string describe(const std::shared_ptr<const CheckedProgram>& program);

}  // namespace varve
