#include "storage/table/sweep.h"

#include <algorithm>

#include "storage/base/assert.h"
#include "storage/table/sequence.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

class Sweep {
 public:
  Sweep(const StoreView& store, Sequence sequence, TimeRange times, std::size_t most_rows)
      : store_(store),
        sequence_(std::move(sequence)),
        table_(*sequence_.table),
        times_(times),
        most_rows_(most_rows) {}

  /// For a key that is not before the last.
  void read(const std::string& key, SeriesRows& series) {
    if (!has_ended_ && (!chunk_ || last_row_ < key)) seek(key);
    const std::string end = successor(key);
    while (!has_ended_) {
      ChunkReader& chunk = chunk_.value();
      unread_.first = chunk.lower_bound(key, unread_);
      if (!unread_.empty() && !chunk.has(unread_.first, table_.key, key)) return;
      const RowRange rows{unread_.first, chunk.lower_bound(end, unread_)};
      if (series.value().size() + rows.size() > most_rows_) return series.reset();
      take(chunk.within(times_, rows), series.value());
      if (rows.end < unread_.end) return;
      open(store_.chunk(StoreView::Seek::After, position_));
    }
  }

 private:
  void seek(const std::string& key) {
    const std::string sought = keys::chunk(sequence_.prefix, key);
    std::optional<Entry> entry = store_.chunk(StoreView::Seek::AtOrBefore, sought);
    if (!entry || entry->key == position_) entry = store_.chunk(StoreView::Seek::After, sought);
    open(entry);
  }

  void open(const std::optional<Entry>& entry) {
    has_ended_ = !entry;
    if (!entry) return;
    position_ = entry->key;
    ChunkReader& chunk = chunk_.emplace(table_, std::string(entry->value));
    unread_ = chunk.all();
    last_row_ = chunk.encoded(unread_.end - 1);
  }

  void take(RowRange range, std::vector<std::string>& series) {
    pool_.clear();
    rows_.reset(table_.schema->width());
    chunk_.value().append(range, kAllSlots, pool_, rows_);
    for (std::size_t i = 0; i < range.size(); ++i)
      series.push_back(encode_row(*table_.schema, rows_[i]));
  }

  const StoreView& store_;
  Sequence sequence_;
  const Table& table_;
  TimeRange times_;
  std::size_t most_rows_;
  bool has_ended_ = false;
  std::string position_;
  std::optional<ChunkReader> chunk_;
  RowRange unread_;
  std::string last_row_;
  Pool pool_;
  Rows rows_;
};

}  // namespace

std::vector<SeriesRows> sweep_series(const FactSource& source, const Table& index,
                                     std::span<const std::string> keys, std::size_t most_rows) {
  VARVE_ASSERT(index.omitted == 0 && source.layers.empty() && !source.subject);
  VARVE_AUDIT(std::ranges::is_sorted(keys));
  std::vector<SeriesRows> all(keys.size(), SeriesRows(std::in_place));
  const auto sweep = [&](const Slice& slice, GenerationId generation, TimeRange times) {
    if ((times & slice.times).empty()) return;
    Sweep one(*source.store, {slice.segment, index, generation}, times & slice.times, most_rows);
    for (std::size_t i = 0; i < keys.size(); ++i) {
      if (all[i]) one.read(keys[i], all[i]);
    }
  };
  for (const Slice& slice : source.slices) {
    if (index.is_in_primary()) {
      sweep(slice, 0, {});
      continue;
    }
    const auto found = slice.extent->indexes.find(index.id);
    if (found == slice.extent->indexes.end()) throw_damaged("an index is missing");
    for (const Generation& generation : found->second)
      sweep(slice, generation.id, generation.times);
  }
  for (std::size_t i = 0; source.patch && i < keys.size(); ++i) {
    if (!all[i]) continue;
    std::vector<std::string>& rows = all[i].value();
    for (const Patch::Row& row : source.patch->added(index, keys[i])) rows.emplace_back(row.bytes);
    std::ranges::sort(rows);
    rows.erase(std::ranges::unique(rows).begin(), rows.end());
  }
  return all;
}

}  // namespace varve
