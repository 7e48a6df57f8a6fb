#pragma once

#include "engine/plan/plans.h"
#include "engine/state/transaction.h"

/// Derived facts are dropped and computed again for a new program, for a new compiler, and to
/// verify them. Those from before history begins cannot be, so they are carried over.
namespace varve {

/// Brings the history's list of derived tables up to date.
void note_derived_tables(Ledger& ledger);

/// Gives a bulk that has no facts yet those that were derived before history begins. They lie in
/// `source`, where the history says. A predicate that has no such table there gets none.
void carry_over_derived(const StoreView& source, const Transaction& txn);

/// Throws Error::Kind::Database if that would leave behind any facts which are stored.
void require_derived_tables(const Ledger& ledger);

/// Drops the totals and the parts of states that the ledger's program does not read. Unless it
/// `keeps_entities` it drops all states, and unless it `keeps_prices` what their paths cost.
void adapt_history(const Plans& plans, const Transaction& txn, bool keeps_entities,
                   bool keeps_prices);

/// Gives a new database of the same program, with the same inputs, the other's forgotten history.
void copy_history(const Ledger& source, const Transaction& txn);

}  // namespace varve
