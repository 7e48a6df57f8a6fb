#include "storage/table/groups.h"

#include <algorithm>
#include <utility>

#include "storage/base/prefetch.h"

namespace varve {
namespace {

/// Numbers the distinct keys in the order in which they come, and counts the rows of each.
class KeyTally {
 public:
  /// A key's record, in one place so that a row misses the cache only for that and for its slot.
  enum Field : std::uint8_t { kLastTime, kSize, kKey };
  /// Set in kSize once a row was not later than the one before.
  static constexpr Word kUnordered = Word{1} << 32;

  explicit KeyTally(std::span<const std::uint32_t> key_slots) : key_slots_(key_slots) {}

  std::size_t keys() const { return count_; }
  Word* record(std::size_t number) { return &records_[number * (kKey + key_slots_.size())]; }

  void add(const Word* rows, std::size_t count, std::size_t width, std::uint32_t* numbers) {
    while (2 * (count_ + count) > slots_.size()) grow();
    for (std::size_t i = 0; i < count; ++i) {
      std::uint64_t hash = 0;
      for (const std::uint32_t slot : key_slots_) hash = hash_word(hash, rows[i * width + slot]);
      numbers[i] = static_cast<std::uint32_t>(hash >> 32);
      prefetch(&slots_[home(numbers[i])]);
    }
    for (std::size_t i = 0; count_ > kKeysInCache && i < count; ++i) {
      const Slot slot = slots_[home(numbers[i])];
      prefetch(record(slot.hash == numbers[i] && slot.number > 0 ? slot.number - 1 : 0));
    }
    for (std::size_t i = 0; i < count; ++i) numbers[i] = add(rows + i * width, numbers[i]);
  }

 private:
  static constexpr std::size_t kKeysInCache = 8192;
  struct Slot {
    std::uint32_t hash;
    std::uint32_t number;  // Counted from 1; 0 marks a free slot.
  };
  std::size_t home(std::uint32_t hash) const { return std::uint64_t{hash} * slots_.size() >> 32; }

  std::uint32_t add(const Word* row, std::uint32_t hash) {
    for (std::size_t i = home(hash);; i = (i + 1) & (slots_.size() - 1)) {
      Slot& slot = slots_[i];
      if (slot.number == 0) {
        records_.push_back(row[0]);
        records_.push_back(1);
        for (const std::uint32_t key_slot : key_slots_) records_.push_back(row[key_slot]);
        slot = {hash, ++count_};
        return count_ - 1;
      }
      if (slot.hash != hash) continue;
      Word* known = record(slot.number - 1);
      Word difference = 0;
      for (std::size_t k = 0; k < key_slots_.size(); ++k)
        difference |= known[kKey + k] ^ row[key_slots_[k]];
      if (difference != 0) continue;
      known[kSize] = (known[kSize] + 1) | (known[kLastTime] < row[0] ? 0 : kUnordered);
      known[kLastTime] = row[0];
      return slot.number - 1;
    }
  }

  /// The hash's high bits place a key, so this reads and writes the table in order.
  void grow() {
    const std::vector<Slot> old = std::exchange(slots_, std::vector<Slot>(4 * slots_.size()));
    for (const Slot& slot : old) {
      if (slot.number == 0) continue;
      std::size_t i = home(slot.hash);
      while (slots_[i].number != 0) i = (i + 1) & (slots_.size() - 1);
      slots_[i] = slot;
    }
  }

  std::span<const std::uint32_t> key_slots_;
  std::vector<Slot> slots_ = std::vector<Slot>(8);
  std::vector<Word> records_;
  std::uint32_t count_ = 0;
};

}  // namespace

Groups group_by_key(std::span<const std::uint32_t> key_slots, const Word* rows, std::size_t count,
                    std::size_t width) {
  constexpr std::size_t kAtOnce = 128;
  KeyTally tally(key_slots);
  std::vector<std::uint32_t> of_row(count);
  for (std::size_t first = 0; first < count; first += kAtOnce) {
    tally.add(rows + first * width, std::min(kAtOnce, count - first), width, &of_row[first]);
  }

  Groups groups{std::vector<std::uint32_t>(count), std::vector<Groups::Group>(tally.keys()),
                std::vector<Word>(tally.keys() * key_slots.size())};
  std::vector<std::uint32_t> next(tally.keys());
  for (std::uint32_t g = 0, start = 0; g < next.size(); start += groups.all[g++].size) {
    const Word* record = tally.record(g);
    next[g] = start;
    groups.all[g] = {start, static_cast<std::uint32_t>(record[KeyTally::kSize]),
                     record[KeyTally::kSize] < KeyTally::kUnordered};
    std::copy_n(record + KeyTally::kKey, key_slots.size(), &groups.keys[g * key_slots.size()]);
  }
  for (std::uint32_t i = 0; i < count; ++i) groups.order[next[of_row[i]]++] = i;
  return groups;
}

}  // namespace varve
