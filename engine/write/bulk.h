#pragma once

#include <functional>

#include "engine/state/transaction.h"
#include "storage/table/scan.h"
#include "storage/table/sorter.h"
#include "varve/options.h"

/// How operations on whole tables keep to the memory budget.
namespace varve {

/// Up to three batches are in memory at once, and each needs about its own size again to be sorted.
inline std::size_t batch_bytes(const Options& options) {
  return std::clamp<std::size_t>(options.memory / 32, 1 << 10, 16 << 20);
}

inline SortBudget sort_budget(const Transaction& txn) {
  return {txn.options.memory / 4, txn.threads, txn.store.temporary_folder()};
}

/// For MergeOptions::pace: reports progress, and with `spill` moves the commit's writes to disk.
std::function<void()> bulk_pace(const Transaction& txn, bool spill);

/// Reads all of a predicate's facts, in batches of batch_bytes.
void read_batches(const FactSource& facts, const Table& primary, const Options& options,
                  const std::function<void(Batch)>& take);

}  // namespace varve
