#include "engine/eval/recall.h"

#include <algorithm>

#include "storage/base/assert.h"
#include "storage/base/sizes.h"

namespace varve {
namespace {

/// The earliest time of the latest `rows` facts among `times`, or kMinTime if there are no more.
Word start_of_latest(const FactSource& facts, const Table& primary, TimeRange times,
                     std::uint64_t rows) {
  Scan scan(facts, primary, nullptr, {.times = times, .backward = true, .slots = 0});
  Pool pool;
  for (Rows batch; scan.next(pool, batch); rows -= batch.size()) {
    if (batch.size() >= rows) return batch[batch.size() - rows][0];
  }
  return kMinTime;
}

}  // namespace

std::uint64_t rows_worth_recalling(WorkingSet& facts, PredicateId predicate,
                                   std::size_t most_bytes) {
  // Reading a static predicate ends its lookups for good, so that is worth more.
  constexpr std::uint64_t kTimedRowsForOneSeek = 32;
  constexpr std::uint64_t kStaticRowsForOneSeek = 1024;
  constexpr std::size_t kBytesForEachKey = 48;
  const Relation& relation = facts.relations[predicate];
  const std::uint64_t seeks = facts.seeks(predicate);
  if (seeks < sizes.seeks_before_recall || relation.on_disk.empty() || relation.is_looked_up) {
    return 0;
  }

  const bool timed = facts.program().predicates[predicate].schema.timed;
  const std::uint64_t rows = std::min(timed ? 2 * relation.rows_seen + 4 * sizes.chunk : UINT64_MAX,
                                      estimate_count(facts.stored_facts(predicate)));
  if (seeks * (timed ? kTimedRowsForOneSeek : kStaticRowsForOneSeek) < rows) return 0;
  for (Lane& lane : facts.lanes) lane.seeks[predicate] = 0;
  const std::size_t row = relation.log.width() * sizeof(Word);
  const std::size_t bytes = (relation.keeps_log ? row : 0) +
                            relation.history_indexes.size() * (row / 2 + kBytesForEachKey);
  return rows * bytes <= most_bytes ? rows : 0;
}

bool recall(WorkingSet& facts, PredicateId predicate, std::uint64_t rows, Moment end,
            SlotMask slots, std::size_t budget, ThreadPool& threads) {
  Relation& relation = facts.relations[predicate];
  VARVE_ASSERT(relation.flushed == relation.log.size() && !relation.touched);
  const Table& primary = facts.layout().primary(predicate);
  const FactSource stored = facts.stored_facts(predicate);
  TimeRange times;
  if (primary.schema->timed) {
    times = times_between(kMinTime, end);
    times.first =
        std::min(start_of_latest(stored, primary, times, rows), relation.on_disk.last + 1);
  }

  facts.empty_relation(predicate);
  relation.on_disk = times_between(kMinTime, times.first);
  Scan scan(stored, primary, nullptr,
            {.times = times,
             .slots = slots,
             .whole_times = primary.schema->timed,
             .threads = &threads,
             .least_rows = sizes.stride * threads.threads()});
  for (Rows batch; scan.next(facts.pool, batch);) {
    relation.log.append(batch[0], batch.size());
    facts.reveal({&predicate, 1}, threads);
    relation.flushed = relation.log.size();
    relation.seal();
    // Texts are not in the estimate.
    if (facts.memory() > budget) return false;
  }
  return true;
}

}  // namespace varve
