#pragma once

#include <set>

#include "engine/plan/past_reads.h"
#include "engine/plan/plans.h"
#include "engine/state/transaction.h"

namespace varve {

/// Sums up the paths of each entity before `until`, stores the states that they end in, and has the
/// searches begin again from those. An entity for which that cannot be done keeps its old
/// beginning.
void sum_up_entities(Word until, const Plans& plans, const Transaction& txn, const RunOptions& run);

/// The entities that have a record of their past.
struct RememberedEntities {
  explicit RememberedEntities(const Ledger& ledger);

  std::set<std::string> all;
  std::set<std::string>
      whole;                 ///< Their searches begin earlier than the others, and need all facts.
  std::uint64_t states = 0;  ///< Of the others.
};

/// Calls `visit` with the entity of each keyed fact that the bulk has derived before history begins
/// for a later time.
void for_each_awaited_entity(const Ledger& ledger, Word begins,
                             absl::FunctionRef<void(PredicateId, const std::string&)> visit);

}  // namespace varve
