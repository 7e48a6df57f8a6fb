#pragma once

#include <string>

#include "engine/plan/plans.h"
#include "engine/state/ledger.h"
#include "engine/state/transaction.h"
#include "varve/snapshot.h"

/// Making and dropping stored indexes. Building one may spill the open commit.
namespace varve {

/// Makes the catalog list the indexes that the plan needs, and of the others only the users'.
/// Returns whether that changed it.
bool choose_indexes(const Plans& plans, CatalogRecord& catalog);

/// Switches the ledger to the catalog, and builds and erases indexes to match. Each primary table
/// that the two catalogs share must have the same columns in both.
void adopt_catalog(CatalogRecord catalog, const std::shared_ptr<const CheckedProgram>& program,
                   const Transaction& txn);

/// Returns whether anything changed.
bool sync_indexes(const Plans& plans, const Transaction& txn);

/// Gives lookups that share a stored index one with their whole key, which later runs keep.
void add_own_indexes(const std::vector<IndexSpec>& specs, const ProgramPlan& plan,
                     const Transaction& txn);

void create_user_index(const Index& index, const Transaction& txn);
void drop_user_index(const std::string& name, const Plans& plans, const Transaction& txn);

}  // namespace varve
