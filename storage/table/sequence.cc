#include "storage/table/sequence.h"

namespace varve {

SequenceCursor::SequenceCursor(const StoreView& store, Sequence sequence, std::string key,
                               TimeRange times, bool backward)
    : store_(&store),
      sequence_(std::move(sequence)),
      key_(std::move(key)),
      times_(times),
      backward_(backward) {
  lower_ = upper_ = keys::chunk(sequence_.prefix, key_);
  if (!sequence_.table->schema->timed) {
    finished_ = !times.contains(0);
  } else if (times != TimeRange{}) {
    encode_int(times.first, lower_);
    encode_int(times.last, upper_);
  }
  upper_ = successor(upper_);
}

std::optional<Entry> SequenceCursor::step() {
  using Seek = StoreView::Seek;
  if (!position_.empty()) return store_->chunk(backward_ ? Seek::Before : Seek::After, position_);
  if (backward_) return store_->chunk(Seek::Before, upper_);
  const std::optional<Entry> entry = store_->chunk(Seek::AtOrBefore, lower_);
  return entry ? entry : store_->chunk(Seek::After, lower_);
}

RowRange SequenceCursor::narrow(ChunkReader& chunk) const {
  RowRange rows = chunk.all();
  if (!key_.empty()) {
    rows.first = chunk.lower_bound(key_, rows);
    const bool present = !rows.empty() && chunk.has(rows.first, sequence_.table->key, key_);
    rows.end = present ? chunk.lower_bound(successor(key_), rows) : rows.first;
  }
  return chunk.within(times_, rows);
}

std::optional<ChunkPart> SequenceCursor::next() {
  while (!finished_) {
    const std::optional<Entry> entry = step();
    if (!entry || entry->key >= upper_) break;
    position_ = entry->key;
    auto chunk = std::make_shared<ChunkReader>(*sequence_.table, std::string(entry->value));
    const RowRange rows = narrow(*chunk);
    // Rows that end within their chunk do not go on in the next, which saves a seek.
    finished_ = backward_ ? rows.first > 0 || position_ <= lower_ : rows.end < chunk->all().end;
    if (!rows.empty()) return ChunkPart{std::move(chunk), rows};
  }
  finished_ = true;
  return std::nullopt;
}

}  // namespace varve
