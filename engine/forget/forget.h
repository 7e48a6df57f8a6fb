#pragma once

#include "engine/plan/plans.h"
#include "engine/state/transaction.h"
#include "varve/reports.h"

namespace varve {

/// Where history is to begin, or nothing if `keep` has no clock to count from yet. Throws
/// Error::Kind::Usage unless the options suit the program.
std::optional<Word> beginning_asked_by(const ForgetOptions& options, const Ledger& ledger);

/// Why the history before that time cannot be forgotten now. Empty if it can.
std::string obstacle_to_forgetting(Word before, const Ledger& ledger);

/// Makes history begin at that time, in one commit, and then drops what no rule can read any more.
/// The searches are then due, and begin again from there. With `dry_run` the store must be
/// rehearsing.
ForgetReport forget_history(Word before, const ForgetOptions& options, const Plans& plans,
                            const Transaction& txn, const RunOptions& run, bool may_defer);

}  // namespace varve
