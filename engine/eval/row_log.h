#pragma once

#include <cstdint>
#include <cstring>

#include "engine/eval/buffer.h"
#include "storage/records/moment.h"

namespace varve {

/// Rows in the order of their arrival. Those after the last seal() form a set.
class RowLog {
 public:
  static constexpr std::size_t kAbsent = SIZE_MAX;

  explicit RowLog(std::size_t width) : width_(width) {}

  std::size_t width() const { return width_; }
  std::size_t size() const { return size_; }
  /// Where the set begins.
  std::size_t sealed() const { return sealed_; }
  Word* const& data() const { return words_.data(); }
  const Word* operator[](std::size_t row) const { return words_.data() + row * width_; }
  std::size_t memory() const { return size_ * width_ * sizeof(Word) + slots_.memory(); }

  /// For rows in time order: how many lie before a moment.
  std::size_t count_before(Moment moment) const {
    return moment <= kMinTime
               ? 0
               : rows_through(data(), size_, width_, times_between(kMinTime, moment).last);
  }

  void reserve(std::size_t more) {
    if ((size_ + more) * width_ > words_.capacity()) grow(more);
  }
  /// Rows known not to be in the set. They are hashed only if someone looks for a row later.
  void append(const Word* rows, std::size_t count) {
    reserve(count);
    Word* out = words_.data() + size_ * width_;
    if (count > kScannedRows) {
      std::memcpy(out, rows, count * width_ * sizeof(Word));
    } else {
      for (std::size_t i = 0, words = count * width_; i < words; ++i) out[i] = rows[i];
    }
    size_ += count;
  }

  std::size_t find(const Word* row) {
    return size_ - sealed_ <= kScannedRows ? scan(row) : look_up(row);
  }

  bool insert(const Word* row) {
    if (find(row) != kAbsent) return false;
    append(row, 1);
    return true;
  }

  /// Overlaps the cache misses of many insertions.
  void insert_all(const Word* rows, std::size_t count);
  /// Moves the rows that are not in the set to the front, and returns their number. After
  /// hash_all(), threads may call it at once.
  std::size_t keep_absent(Word* rows, std::size_t count) const;
  void hash_all() {
    if (sealed_ + hashed_ < size_) hash_rest(0);
  }

  void seal();
  /// Going back past the seal moves it along.
  void truncate(std::size_t size);
  /// Drops all rows, and gives back their memory if it is more than that.
  void clear(std::size_t kept_bytes = 64 << 10);

 private:
  static constexpr std::size_t kScannedRows = 12;

  static std::uint32_t hash_of(const Word* row, std::size_t width) {
    return static_cast<std::uint32_t>(hash_words(row + 1, width - 1) >> 32);
  }
  /// The hash's high bits place a row, so growing the table reads and writes it in order.
  std::size_t home(std::uint32_t hash) const { return hash >> shift_; }
  std::size_t after(std::size_t slot) const { return (slot + 1) & (slots_.capacity() - 1); }

  std::size_t scan(const Word* row) const {
    for (std::size_t i = sealed_; i < size_; ++i) {
      if (equal_words((*this)[i] + 1, row + 1, width_ - 1)) return i;
    }
    return kAbsent;
  }

  /// Out of line, so that a caller has the scan of a few rows inlined.
  [[gnu::noinline]] std::size_t look_up(const Word* row) {
    hash_all();
    const Slot& slot = slots_[slot_for(row, hash_of(row, width_), width_)];
    return slot.row != 0 ? sealed_ + slot.row - 1 : kAbsent;
  }

  /// The row's slot, or the free one where it belongs.
  [[gnu::always_inline]] std::size_t slot_for(const Word* row, std::uint32_t hash,
                                              std::size_t width) const {
    for (std::size_t slot = home(hash);; slot = after(slot)) {
      if (slots_[slot].row == 0) return slot;
      if (slots_[slot].hash != hash) continue;
      const Word* known = words_.data() + (sealed_ + slots_[slot].row - 1) * width;
      if (equal_words(known + 1, row + 1, width - 1)) return slot;
    }
  }

  struct Slot {
    std::uint32_t hash;
    std::uint32_t row;  ///< Counted from 1 at the seal; 0 marks a free slot.
  };

  template <typename Visit>
  void for_each_absent(const Word* rows, std::size_t count, const Visit& visit) const;
  void grow(std::size_t more);
  void hash_rest(std::size_t room);
  void place(Slot entry);
  void unhash_last();

  std::size_t width_;
  std::size_t size_ = 0;
  std::size_t sealed_ = 0;
  std::size_t hashed_ = 0;
  int shift_ = 0;
  Buffer<Word> words_;
  Buffer<Slot> slots_;  // All rows of the set have one time, so slot 0 is not compared.
};

}  // namespace varve
