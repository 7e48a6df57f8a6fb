#include "engine/write/bulk.h"

#include <utility>

#include "engine/state/progress.h"

namespace varve {

std::function<void()> bulk_pace(const Transaction& txn, bool spill) {
  return [&store = txn.store, &options = txn.options, spill, calls = 0U]() mutable {
    if (spill) store.spill();
    if (++calls % 256 == 0) report_progress(options, {Progress::Stage::Storing});
  };
}

void read_batches(const FactSource& facts, const Table& primary, const Options& options,
                  const std::function<void(Batch)>& take) {
  const auto fresh = [&] { return Batch{{}, Rows(primary.schema->width())}; };
  Batch batch = fresh();
  Scan scan(facts, primary, nullptr);
  for (Rows rows; scan.next(batch.pool, rows);) {
    throw_if_cancelled(options);
    batch.rows.append(rows[0], rows.size());
    if (batch.rows.memory() + batch.pool.memory() >= batch_bytes(options)) {
      take(std::exchange(batch, fresh()));
    }
  }
  if (!batch.rows.empty()) take(std::move(batch));
}

}  // namespace varve
