#include "storage/table/truncate.h"

#include <absl/container/btree_set.h>

#include "storage/table/scan.h"

namespace varve {
namespace {

std::uint64_t truncate_series(Store& store, const Table& table, std::string_view series,
                              Word time) {
  std::uint64_t removed = 0;
  std::string key = keys::chunk(series, kMaxTime, keys::kLastPart);
  while (const std::optional<Entry> entry = store.chunk(StoreView::Seek::Before, key)) {
    const ChunkHeader header = read_chunk_header(entry->value);
    if (header.times.last < time) break;
    key = entry->key;
    removed += header.count;
    if (header.times.first >= time) {
      store.erase(key, entry->value.size());
      continue;
    }
    Pool pool;
    Rows rows(table.schema->width());
    decode_chunk(table, entry->value, pool, rows);
    const std::size_t kept = rows_before(rows[0], rows.size(), rows.width(), time);
    std::string chunk;
    encode_chunk(table, rows[0], kept, chunk);
    store.put(key, std::move(chunk));
    return removed - kept;
  }
  return removed;
}

}  // namespace

std::uint64_t truncate_tables(Store& store, SegmentId segment, std::span<const Table> tables,
                              Word time) {
  const Table& primary = tables.front();
  // The rows that go name the series of each index that must be cut.
  for (const Table& index : tables.subspan(1)) {
    const std::string prefix = keys::table_prefix(segment, index.id);
    absl::btree_set<std::string> cut;
    Scan scan({&store, {{segment, {time, kMaxTime}}}}, primary, nullptr);
    Pool pool;
    for (Rows rows; scan.next(pool, rows); pool.clear()) {
      for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
        cut.insert(index.encode_key_of(rows[i]));
      }
    }
    for (const std::string& key : cut) truncate_series(store, index, prefix + key, time);
  }
  return truncate_series(store, primary, keys::table_prefix(segment, primary.id), time);
}

void erase_prefix(Store& store, std::string_view prefix) {
  store.for_each(prefix, [&](const Entry& entry) {
    store.erase(std::string(entry.key), entry.key.size() + entry.value.size());
  });
}

}  // namespace varve
