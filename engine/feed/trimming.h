#pragma once

#include "engine/state/transaction.h"
#include "varve/reports.h"

namespace varve {

/// Drops the oldest changes and rejects, as far as they are about the time before history begins.
///
/// A change stays until its table's subscriber has it. With `spares_new`, it also stays until the
/// input has moved on as far as history is long, so that a consumer has that long to read it.
void trim_feed(bool spares_new, const Transaction& txn, ForgetReport& report);

/// Drops the notes of the requests whose bad rows are gone.
void drop_stale_requests(Store& store);

}  // namespace varve
