#include "storage/table/fact_finder.h"

namespace varve {

bool FactFinder::contains(const Word* row) {
  constexpr std::size_t kMostOpen = 32;
  const Table& table = *sequence_.table;
  const std::string sought = table.encode_in_order(row);
  auto found = open_.lower_bound(sought);
  if (found == open_.end() || found->second.last < sought) {
    ++seeks_;
    const std::optional<Entry> entry =
        store_->chunk(StoreView::Seek::AtOrBefore, keys::chunk(sequence_.prefix, sought));
    if (!entry) return false;
    if (open_.size() == kMostOpen) open_.clear();
    found = open_.try_emplace(std::string(keys::separator_of(entry->key))).first;
    Open& open = found->second;
    if (!open.chunk) {
      open.chunk = std::make_unique<ChunkReader>(table, std::string(entry->value));
      open.last = open.chunk->encoded(open.chunk->header().count - 1);
    }
    open.last = std::max(open.last, sought);
  }
  ChunkReader& chunk = *found->second.chunk;
  const std::size_t place = chunk.lower_bound(sought, chunk.all());
  return place < chunk.header().count && chunk.has(place, table.order, sought);
}

}  // namespace varve
