#include "storage/ingest/follow/row_counts.h"

#include <algorithm>

#include "storage/column/packing.h"
#include "storage/table/stable_hash.h"
#include "storage/table/stored.h"

namespace varve {

RowCounts::RowId RowCounts::id_of(const Word* row) const {
  std::uint64_t hash = 0;
  for (std::size_t column = 0; column < schema_.columns.size(); ++column) {
    if (column != schema_.copy)
      hash = stable_hash(hash, schema_.columns[column].type, row[schema_.slot(column)]);
  }
  return {row[0], static_cast<Word>(hash)};
}

std::string RowCounts::key_of(RowId id) const {
  std::string key = prefix_ + 'b';
  encode_int(id.first, key);
  encode_int(id.second, key);
  return key;
}

RowCounts::Block& RowCounts::block_of(RowId id, const Store& store) {
  const std::string key = key_of(id);
  // Only the first block can be empty, or begin after a row that belongs in it.
  if (open_ && key < open_->key && (open_->counts.empty() || open_->counts[0].first <= id))
    return *open_;
  const std::optional<Entry> entry = store.entry_after(prefix_, key);
  if (!entry) return open_.emplace(Block{prefix_ + 'z'});
  Block& block = open_.emplace(Block{std::string(entry->key), entry->value.size()});
  Word time = 0;
  for (std::string_view rest = entry->value; !rest.empty();) {
    time = wrapping_sum(time, decode_int(rest));
    const Word hash = decode_int(rest);
    block.counts.emplace_back(RowId(time, hash), decode_int(rest));
  }
  return block;
}

Word RowCounts::add(const Word* row, Store& store) {
  const RowId id = id_of(row);
  const auto [count, is_first] = changed_.try_emplace(id, 0);
  if (is_first) {
    const std::vector<Count>& stored = block_of(id, store).counts;
    const auto found = std::ranges::lower_bound(stored, id, {}, &Count::first);
    if (found != stored.end() && found->first == id) count->second = found->second;
  }
  return ++count->second;
}

void RowCounts::save(Store& store) {
  std::vector<Count> news(changed_.begin(), changed_.end());
  changed_.clear();
  std::ranges::sort(news);
  for (auto first = news.begin(); first != news.end();) {
    Block block = std::move(block_of(first->first, store));
    open_.reset();
    const auto end = std::partition_point(
        first, news.end(), [&](const Count& count) { return key_of(count.first) < block.key; });
    // Where both have a row, the union takes it from the first range.
    std::vector<Count> merged;
    std::ranges::set_union(std::span(first, end), block.counts, std::back_inserter(merged), {},
                           &Count::first, &Count::first);
    block.counts = std::move(merged);
    write(block, store);
    first = end;
  }
}

/// A block that has grown too large is cut into even parts, the last of which keeps its key.
void RowCounts::write(const Block& block, Store& store) const {
  constexpr std::size_t kMostCounts = 128;
  if (block.stored_bytes > 0) store.erase(block.key, block.stored_bytes);
  const std::size_t size = block.counts.size();
  const std::size_t parts = (size - 1) / kMostCounts + 1;
  for (std::size_t part = 0, next = 0; part < parts; ++part) {
    std::string bytes;
    for (Word time = 0; next < size * (part + 1) / parts; ++next) {
      const auto& [id, count] = block.counts[next];
      encode_int(wrapping_difference(id.first, time), bytes);
      encode_int(id.second, bytes);
      encode_int(count, bytes);
      time = id.first;
    }
    store.put(next < size ? key_of(block.counts[next].first) : block.key, std::move(bytes));
  }
}

void RowCounts::forget_before(Word time, std::string_view predicate, Store& store) {
  store.for_each(keys::positions_prefix(predicate), [&](const Entry& entry) {
    std::string_view rest = entry.key;
    for (const char kind : {'r', 'b'}) {
      const std::size_t end = rest.find('\0');
      if (end == std::string_view::npos || !rest.substr(end + 1).starts_with(kind)) return;
      rest.remove_prefix(end + 2);
    }
    if (decode_int(rest) < time) store.erase(std::string(entry.key), entry.value.size());
  });
}

void RowCounts::clear(Store& store) {
  erase_prefix(store, prefix_);
  changed_.clear();
  open_.reset();
}

}  // namespace varve
