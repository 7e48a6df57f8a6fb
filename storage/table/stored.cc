#include "storage/table/stored.h"

#include "storage/base/assert.h"

namespace varve {

Run read_sequence(const Sequence& sequence, WriteContext& context, TimeRange times) {
  VARVE_ASSERT(sequence.table->key.empty() || times == TimeRange{});
  Run run;
  for (SequenceCursor cursor(context.store, sequence, "", times, false);;) {
    const std::optional<ChunkPart> part = cursor.next();
    if (!part) return run;
    run.push_back(
        {.header = part->chunk->header(), .bytes = context.set_aside(part->chunk->bytes())});
    context.poll();
  }
}

void find_bounds(const Table& table, Run& run, WriteContext& context) {
  context.threads.for_each(run.size(), [&](std::size_t i, std::size_t) {
    ChunkReader chunk(table, run[i].bytes.copy());
    run[i].low = as_bound(chunk.encoded(0));
    run[i].high = as_bound(chunk.encoded(chunk.header().count - 1));
  });
}

void erase_prefix(Store& store, std::string_view prefix) {
  store.for_each(prefix, [&](const Entry& entry) {
    store.erase(std::string(entry.key), entry.key.size() + entry.value.size());
  });
}

}  // namespace varve
