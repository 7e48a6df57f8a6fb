#pragma once

#include <algorithm>
#include <functional>

#include "engine/state/transaction.h"
#include "storage/table/scan.h"

namespace varve {

/// Each thread may hold a few batches of rows, and needs about as much again to sort one. A batch
/// that fits the processor's cache is also the quickest to sort.
inline std::size_t batch_bytes(const Options& options) {
  const std::size_t threads = std::max<std::size_t>(2, options.threads);
  return std::clamp<std::size_t>(options.memory / 16 / threads, 1 << 10, 4 << 20);
}

/// Reads all of a predicate's facts, in batches of batch_bytes.
void read_batches(const FactSource& facts, const Table& primary, const Options& options,
                  const std::function<void(Batch)>& take);

}  // namespace varve
