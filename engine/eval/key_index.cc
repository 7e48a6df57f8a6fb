#include "engine/eval/key_index.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "storage/base/assert.h"
#include "storage/base/prefetch.h"

namespace varve {

bool KeyIndex::takes(const Word* row) const {
  bool taken = true;
  for (const auto& [slot, values] : common_->only) {
    bool found = false;
    for (const Word value : values) found |= value == row[slot];
    taken &= found;
  }
  return taken;
}

void KeyIndex::prefetch_keys(std::span<const std::uint64_t> hashes, std::size_t rows) const {
  VARVE_ASSERT(hashes.size() <= kKeysAtOnce);
  for (const std::uint64_t hash : hashes) {
    const Shard& shard = shards_[shard_of(hash)];
    prefetch(shard.slots.data() + shard.home(hash));
  }
  std::array<const Timeline*, kKeysAtOnce> timelines;
  std::size_t found = 0;
  for (const std::uint64_t hash : hashes) {
    const Shard& shard = shards_[shard_of(hash)];
    if (shard.count == 0) continue;
    // Most keys lie in the first slot or the second, and choosing between those needs no branch.
    const std::size_t home = shard.home(hash);
    const bool is_first = shard.slots[home].hash == hash >> 32;
    const Slot slot = shard.slots[(home + (is_first ? 0 : 1)) & (shard.slots.capacity() - 1)];
    timelines[found] = &shard.timeline(slot);
    prefetch(timelines[found]);
    prefetch(rows_of(*timelines[found]) - 1);
    found += static_cast<std::size_t>(slot.hash == hash >> 32) &
             static_cast<std::size_t>(slot.place != 0);
  }
  for (const Timeline* timeline : std::span(timelines).first(found)) {
    const Word* end = rows_of(*timeline) + timeline->size * held_.size();
    prefetch(end);
    const std::size_t read = std::min<std::size_t>(timeline->size, rows) * held_.size();
    for (std::size_t back = 8; back < rows * held_.size() + 8; back += 8)
      prefetch(end - std::min(back, read));
  }
}

void KeyIndex::add(const RowLog& log, std::size_t end, std::size_t shard) {
  std::array<const Word*, kKeysAtOnce> rows;
  std::array<std::uint64_t, kKeysAtOnce> hashes;
  for (std::size_t next = followed_; next < end;) {
    std::size_t count = 0;
    for (; next < end && count < kKeysAtOnce; ++next) {
      const Word* row = rows[count] = log[next];
      const std::uint64_t hash = hashes[count] =
          hash_of([&](std::size_t i) { return row[key_[i]]; });
      count += static_cast<std::size_t>(takes(row)) &
               static_cast<std::size_t>(shard == kEveryShard || shard_of(hash) == shard);
    }
    if (count > 1 && shards_[shard_of(hashes[0])].memory() > (32 << 10)) {
      prefetch_keys({hashes.data(), count}, 0);
    }
    for (std::size_t i = 0; i < count; ++i) add_row(rows[i], hashes[i]);
  }
}

inline void KeyIndex::add_row(const Word* row, std::uint64_t hash) {
  VARVE_AUDIT(own_shard_.value_or(shard_of(hash)) == shard_of(hash));
  Shard& shard = shards_[shard_of(hash)];
  // A small table is kept emptier, since there a second probe costs more than the space.
  if ((shard.count < 8192 ? 4 : 2) * shard.count >= shard.slots.capacity()) grow_table(shard);
  Slot& slot = slot_for(
      shard, [&](std::size_t i) { return row[key_[i]]; }, hash);
  if (slot.place == 0) {
    slot = {static_cast<std::uint32_t>(hash >> 32), allocate(shard, 1)};
    ++shard.count;
    shard.timeline(slot) = {.capacity = 1};
    Word* key = &shard.words[slot.place + kHeaderWords];
    for (const std::uint32_t part : key_) *key++ = row[part];
  } else if (shard.timeline(slot).size == shard.timeline(slot).capacity) {
    make_room(shard, slot);
  }
  const std::size_t position = shard.timeline(slot).size++;
  Word* out = &shard.words[slot.place + kHeaderWords + key_width_ + position * held_.size()];
  VARVE_AUDIT(position == 0 || *(out - held_.size()) <= row[0]);
  for (const std::uint32_t part : held_) *out++ = row[part];
}

std::uint32_t KeyIndex::allocate(Shard& shard, std::size_t capacity) const {
  if (std::uint32_t& first = shard.outgrown.at(std::countr_zero(capacity)); first != 0) {
    return std::exchange(first, static_cast<std::uint32_t>(shard.timeline({0, first}).floor));
  }
  const std::size_t end = shard.used + kHeaderWords + key_width_ + capacity * held_.size();
  if (end > UINT32_MAX) throw std::bad_alloc();
  if (end > shard.words.capacity()) shard.words.resize(std::max<std::size_t>(2 * end, 256));
  return static_cast<std::uint32_t>(std::exchange(shard.used, end));
}

void KeyIndex::make_room(Shard& shard, Slot& slot) const {
  const std::size_t head = kHeaderWords + key_width_;
  if (trim(shard.timeline(slot), &shard.words[slot.place + head])) {
    shard.has_trimmed = true;
    return;
  }
  const Slot old = slot;
  const std::uint32_t capacity = shard.timeline(old).capacity;
  slot.place = allocate(shard, 2 * std::size_t{capacity});
  std::memcpy(&shard.words[slot.place], &shard.words[old.place],
              (head + capacity * held_.size()) * sizeof(Word));
  shard.timeline(slot).capacity = 2 * capacity;
  shard.timeline(old).floor = std::exchange(shard.outgrown[std::countr_zero(capacity)], old.place);
}

bool KeyIndex::trim(Timeline& timeline, Word* rows) const {
  const std::size_t keep = common_->keep.load(std::memory_order_relaxed);
  if (timeline.size < 2 * keep) return false;
  const std::size_t width = held_.size();
  const std::size_t stored = rows_before(rows, timeline.size, width, common_->stored_before);
  if (stored <= keep) return false;
  const Word floor = rows[(stored - keep) * width];
  const std::size_t dropped = rows_before(rows, stored, width, floor);
  if (3 * dropped < timeline.size) return false;
  std::copy(rows + dropped * width, rows + timeline.size * width, rows);
  timeline.size -= dropped;
  timeline.floor = floor;
  return true;
}

void KeyIndex::keep_more_than(const Timeline& timeline) {
  // Of two threads' wishes one may be lost, and is then made again.
  if (common_->keep < 2 * std::size_t{timeline.size})
    common_->keep = 2 * std::size_t{timeline.size};
}

bool KeyIndex::has_trimmed() const { return std::ranges::any_of(shards_, &Shard::has_trimmed); }

void KeyIndex::grow_table(Shard& shard) {
  const Buffer<Slot> old = std::move(shard.slots);
  shard.slots.resize(std::max<std::size_t>(16, 2 * old.capacity()));
  std::memset(shard.slots.data(), 0, shard.slots.memory());
  shard.shift = 32 - std::countr_zero(shard.slots.capacity());
  for (std::size_t i = 0; i < old.capacity(); ++i) {
    if (old[i].place == 0) continue;
    std::size_t slot = shard.home(std::uint64_t{old[i].hash} << 32);
    while (shard.slots[slot].place != 0) slot = (slot + 1) & (shard.slots.capacity() - 1);
    shard.slots[slot] = old[i];
  }
}

void KeyIndex::retreat(const RowLog& log, std::size_t size) {
  for (; followed_ > size; --followed_) {
    const Word* row = log[followed_ - 1];
    if (!takes(row)) continue;
    const auto key = [&](std::size_t i) { return row[key_[i]]; };
    const std::uint64_t hash = hash_of(key);
    const Shard& shard = shards_[shard_of(hash)];
    const Slot slot = slot_for(shard, key, hash);
    VARVE_ASSERT(slot.place != 0 && shard.timeline(slot).size > 0);
    --shard.timeline(slot).size;
  }
}

void KeyIndex::clear() {
  for (Shard& shard : shards_) {
    if (shard.count > 0) shard = Shard();
  }
}

std::size_t KeyIndex::memory() const {
  std::size_t bytes = 0;
  for (const Shard& shard : shards_) bytes += shard.memory();
  return bytes;
}

}  // namespace varve
