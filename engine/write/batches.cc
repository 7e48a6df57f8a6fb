#include "engine/write/batches.h"

#include <utility>

#include "engine/state/progress.h"

namespace varve {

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
