#pragma once

#include "engine/state/ledger.h"
#include "storage/ingest/load/ingest.h"

/// The rows that could not be stored, which `varve_rejects` shows.
namespace varve {

/// Adds one to the open commit, under the next number.
void keep_reject(std::string_view predicate, const RejectedRow& row, Ledger& ledger, Store& store);
/// The first from that number on, if there is any.
std::optional<std::pair<std::uint64_t, RejectRecord>> read_reject(const StoreView& store,
                                                                  std::uint64_t from);

}  // namespace varve
