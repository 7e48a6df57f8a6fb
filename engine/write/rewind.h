#pragma once

#include "engine/plan/plans.h"
#include "engine/state/transaction.h"

/// Undoing stored work, for a run to do again.
namespace varve {

/// Drops what the bulk and the searches have derived from `from` on, and reopens them. With
/// kAfterAll it only does the latter.
void rewind_all(const Transaction& txn, Moment from);
/// The same for the searches alone.
void rewind_searches(const Transaction& txn, Moment from);
/// Replaces StateRecord::until, and rewinds as the clock requires. Returns the first moment undone.
Moment set_clock(const Transaction& txn, Moment until);

/// Drops all that runs have stored, without reading it, and lets the bulk start again. If history
/// is forgotten, carry_over_derived() must follow.
void drop_all_derived(const Transaction& txn);

/// The first moment at which a change of this input fact can matter to the bulk or a search.
Moment first_affected(const Plans& plans, PredicateId predicate, Word time);

/// The late changes of input that wait for a repair.
Amendment late_changes(const StoreView& store);
/// Replaces them. `from` is the first moment that they may affect.
void set_late_changes(const Transaction& txn, const Amendment& changes, Moment from);

}  // namespace varve
