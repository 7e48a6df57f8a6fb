#include "engine/eval/row_log.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <type_traits>

#include "storage/base/prefetch.h"
#include "varve/error.h"

namespace varve {
namespace {

constexpr std::size_t kLeastSlots = 64;
constexpr std::size_t kSlotsInCache = 1 << 14;

/// Passes a common width as a constant, so that the loops over a row's words are unrolled.
template <typename Work>
void with_width(std::size_t width, const Work& work) {
  switch (width) {
    case 3: return work(std::integral_constant<std::size_t, 3>());
    case 4: return work(std::integral_constant<std::size_t, 4>());
    default: return work(width);
  }
}

}  // namespace

void RowLog::grow(std::size_t more) {
  words_.resize(std::max((size_ + more) * width_, 2 * words_.capacity()));
}

void RowLog::place(Slot entry) {
  std::size_t slot = home(entry.hash);
  while (slots_[slot].row != 0) slot = after(slot);
  slots_[slot] = entry;
}

void RowLog::hash_rest(std::size_t room) {
  const std::size_t rows = size_ - sealed_ + room;
  if (rows >= UINT32_MAX / 2) {
    throw Error(Error::Kind::Limit, "a predicate has over two billion facts at one time point");
  }
  if (3 * rows > 2 * slots_.capacity()) {
    const Buffer<Slot> old = std::move(slots_);
    slots_.resize(std::max(kLeastSlots, std::bit_ceil(3 * rows / 2 + 1)));
    std::memset(slots_.data(), 0, slots_.memory());
    shift_ = 32 - std::countr_zero(slots_.capacity());
    for (std::size_t i = 0; i < old.capacity(); ++i) {
      if (old[i].row != 0) place(old[i]);
    }
  }
  while (sealed_ + hashed_ < size_) {
    const std::uint32_t hash = hash_of((*this)[sealed_ + hashed_], width_);
    place({hash, static_cast<std::uint32_t>(++hashed_)});
  }
}

/// Calls `visit(row, hash, slot)` for each row that is not in the set, with the slot that is free
/// for it. The cache misses of many rows overlap.
template <typename Visit>
void RowLog::for_each_absent(const Word* rows, std::size_t count, const Visit& visit) const {
  with_width(width_, [&](const auto width) {
    std::array<std::uint32_t, 64> hashes;
    const bool is_large = slots_.capacity() > kSlotsInCache;
    for (std::size_t size = 0; count > 0; count -= size, rows += size * width) {
      size = std::min(count, hashes.size());
      for (std::size_t i = 0; i < size; ++i) {
        hashes[i] = hash_of(rows + i * width, width);
        prefetch(&slots_[home(hashes[i])]);
      }
      for (std::size_t i = 0; is_large && i < size; ++i) {
        const Slot& slot = slots_[home(hashes[i])];
        prefetch((*this)[sealed_ + (slot.hash == hashes[i] ? slot.row - 1 : 0)]);
      }
      for (std::size_t i = 0; i < size; ++i) {
        Slot& slot = slots_[slot_for(rows + i * width, hashes[i], width)];
        if (slot.row == 0) visit(rows + i * width, hashes[i], slot);
      }
    }
  });
}

void RowLog::insert_all(const Word* rows, std::size_t count) {
  if (size_ - sealed_ + count <= 2 * kScannedRows) {
    for (const Word* row = rows; row < rows + count * width_; row += width_) {
      if (scan(row) == kAbsent) append(row, 1);
    }
    return;
  }
  hash_rest(count);
  for_each_absent(rows, count, [&](const Word* row, std::uint32_t hash, Slot& slot) {
    append(row, 1);
    slot = {hash, static_cast<std::uint32_t>(++hashed_)};
  });
}

std::size_t RowLog::keep_absent(Word* rows, std::size_t count) const {
  if (hashed_ == 0) return count;
  std::size_t kept = 0;
  for_each_absent(rows, count, [&](const Word* row, std::uint32_t, Slot&) {
    std::memmove(rows + kept++ * width_, row, width_ * sizeof(Word));
  });
  return kept;
}

void RowLog::unhash_last() {
  std::size_t hole = home(hash_of((*this)[sealed_ + hashed_ - 1], width_));
  while (slots_[hole].row != hashed_) hole = after(hole);
  // Pull back each later entry of the cluster that the hole would cut off from its home.
  const std::size_t mask = slots_.capacity() - 1;
  for (std::size_t slot = after(hole); slots_[slot].row != 0; slot = after(slot)) {
    if (((slot - home(slots_[slot].hash)) & mask) < ((slot - hole) & mask)) continue;
    slots_[hole] = slots_[slot];
    hole = slot;
  }
  slots_[hole] = {};
  --hashed_;
}

void RowLog::seal() {
  if (slots_.capacity() > 16 * kSlotsInCache || slots_.capacity() > 16 * hashed_ + kLeastSlots) {
    slots_ = {};
  } else if (hashed_ > 0) {
    std::memset(slots_.data(), 0, slots_.memory());
  }
  hashed_ = 0;
  sealed_ = size_;
}

void RowLog::truncate(std::size_t size) {
  if (size <= sealed_) {
    size_ = size;
    return seal();
  }
  while (sealed_ + hashed_ > size) unhash_last();
  size_ = size;
}

void RowLog::clear(std::size_t kept_bytes) {
  truncate(0);
  if (words_.memory() > kept_bytes) words_ = {};
}

}  // namespace varve
