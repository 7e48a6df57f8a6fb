#pragma once

#include "engine/plan/plans.h"
#include "engine/state/transaction.h"

namespace varve {

/// A derived fact, a total or a witness in a state, from forgotten history. It has the `available`
/// slots of a predicate's row.
struct Remnant {
  PredicateId predicate = 0;
  const Word* row = nullptr;
  SlotMask available = kAllSlots;
  bool has_time = true;
};

/// Visits all that stands for forgotten history but the inputs' own rows, and removes those for
/// which `goes` returns true. It must not spill.
void sift_remnants(const Plans& plans, const Transaction& txn,
                   absl::FunctionRef<bool(const Remnant&)> goes);

}  // namespace varve
