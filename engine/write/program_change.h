#pragma once

#include <memory>

#include "engine/plan/plans.h"
#include "engine/state/ledger.h"
#include "engine/state/transaction.h"
#include "varve/options.h"
#include "varve/reports.h"

namespace varve {

/// Replaces the ledger's program, in the open commit: converts the inputs, drops the derived facts
/// that may no longer hold, and leaves the path at the start so that a run computes those again.
/// Unless `drop_inputs`, throws Error::Kind::Data rather than lose input. A dry run writes nothing.
ProgramChange change_program(const std::shared_ptr<const CheckedProgram>& program,
                             const Transaction& txn, const ProgramChangeOptions& options);

}  // namespace varve
