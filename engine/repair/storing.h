#pragma once

#include "engine/plan/program_plan.h"
#include "engine/state/transaction.h"

/// Writing what a repair has found into the open commit.
namespace varve {

/// Of the bulk's derived predicates and its waiting table.
void store_changes(const Amendment& changes, const Transaction& txn);

/// Drops the stored states of the running aggregates that have taken in a fact which has changed.
void forget_windows(const ProgramPlan& plan, const Amendment& changes, const Transaction& txn);

}  // namespace varve
