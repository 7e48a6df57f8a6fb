#include "engine/eval/key_index.h"

#include <algorithm>
#include <memory>

#include "storage/base/assert.h"

namespace varve {

void KeyIndex::add(const RowLog& log, std::size_t end) {
  for (; followed_ < end; ++followed_) {
    if (2 * count_ >= slots_.capacity()) grow_table();
    const Word* row = log[followed_];
    const auto key = [&](std::size_t i) { return row[key_[i]]; };
    const std::uint64_t hash = hash_of(key);
    Timeline& timeline = slot_for(key, hash);
    if (timeline.size == timeline.capacity && !trim(timeline)) grow(timeline);
    timeline.hash = hash;
    VARVE_AUDIT(timeline.size == 0 || timeline.rows[(timeline.size - 1) * width_] <= row[0]);
    Word* out = timeline.rows + timeline.size++ * width_;
    for (std::size_t slot = 0; slot < width_; ++slot) out[slot] = row[slot];
  }
}

bool KeyIndex::trim(Timeline& timeline) {
  if (timeline.size < 2 * keep_) return false;
  const Word floor = std::min(stored_before_, timeline.rows[(timeline.size - keep_) * width_]);
  const std::size_t dropped = rows_before(timeline.rows, timeline.size, width_, floor);
  if (3 * dropped < timeline.size) return false;
  std::copy(timeline.rows + dropped * width_, timeline.rows + timeline.size * width_,
            timeline.rows);
  timeline.size -= dropped;
  timeline.floor = floor;
  return trimmed_ = true;
}

void KeyIndex::grow(Timeline& timeline) {
  constexpr std::size_t kMallocOverhead = 16;
  const std::size_t more =
      timeline.capacity < 64 ? std::max(1U, timeline.capacity) : timeline.capacity / 2;
  if (timeline.capacity + more > UINT32_MAX) throw std::bad_alloc();
  void* rows = std::realloc(timeline.rows, (timeline.capacity + more) * width_ * sizeof(Word));
  if (rows == nullptr) throw std::bad_alloc();
  if (timeline.capacity == 0) {
    ++count_;
    memory_ += kMallocOverhead;
  }
  timeline.rows = static_cast<Word*>(rows);
  timeline.capacity += more;
  memory_ += more * width_ * sizeof(Word);
}

void KeyIndex::grow_table() {
  Buffer<Timeline> slots;
  slots.resize(std::max<std::size_t>(16, 2 * slots_.capacity()));
  std::uninitialized_fill_n(slots.data(), slots.capacity(), Timeline{});
  const std::size_t mask = slots.capacity() - 1;
  for (std::size_t i = 0; i < slots_.capacity(); ++i) {
    if (slots_[i].rows == nullptr) continue;
    std::size_t slot = slots_[i].hash & mask;
    while (slots[slot].rows != nullptr) slot = (slot + 1) & mask;
    slots[slot] = slots_[i];
  }
  slots_ = std::move(slots);
}

void KeyIndex::retreat(const RowLog& log, std::size_t size) {
  for (; followed_ > size; --followed_) {
    const Word* row = log[followed_ - 1];
    const auto key = [&](std::size_t i) { return row[key_[i]]; };
    Timeline& timeline = slot_for(key, hash_of(key));
    VARVE_ASSERT(timeline.size > 0);
    --timeline.size;
  }
}

void KeyIndex::clear() {
  if (count_ == 0) return;
  for (std::size_t i = 0; i < slots_.capacity(); ++i) std::free(slots_[i].rows);
  slots_ = {};
  count_ = 0;
  memory_ = 0;
  trimmed_ = false;
}

}  // namespace varve
