#pragma once

#include "engine/plan/plans.h"
#include "engine/state/transaction.h"
#include "varve/reports.h"

/// A retraction leaves its values in many places: in old files, in the keys between chunks, in the
/// dead rows of an index, in stored states, in the record of changes. An erasure does not seek them
/// one by one. It writes the input again, computes all that is derived from nothing, and has the
/// store rewrite its files. Only what cannot be computed again is searched: the remnants of
/// forgotten history, the changes and the rejects.
///
/// Each stage is a commit, with the ErasureRecord that tells the next run where to go on.
namespace varve {

/// The one that is under way, or else a new one.
ErasureRecord load_erasure(const Ledger& ledger);
/// With none, the erasure is over.
void save_erasure(const std::optional<ErasureRecord>& erasure, const Transaction& txn);

/// Notes a row that is to be erased, whether or not it is stored.
void note_erased_row(const Schema& schema, const Word* row, const Ledger& ledger,
                     ErasureRecord::Subject& subject, ErasureRecord& erasure);

/// The values that remnants have in copies of these slots of an input, encoded as for a Subject.
std::set<std::string> remembered_values(PredicateId input, const Slots& slots, const Plans& plans,
                                        const Transaction& txn);

/// Removes the remnants that came from the erased rows. All that is derived must then be dropped.
void purge_remnants(ErasureRecord& erasure, const Plans& plans, const Transaction& txn);
/// Stores the inputs' chunks under new keys, and leaves the texts that no input has. It may spill.
void rewrite_inputs(ErasureRecord& erasure, const Transaction& txn);
/// Once the record of changes is up to date with the input.
ErasureReport purge_feed(const ErasureRecord& erasure, const Transaction& txn);

}  // namespace varve
