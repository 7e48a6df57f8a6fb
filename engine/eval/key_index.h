#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "engine/eval/row_log.h"
#include "storage/base/prefetch.h"
#include "storage/base/sizes.h"
#include "storage/table/table.h"

namespace varve {

/// The rows of one key, end to end in time order. "Latest before" is at the end, a window is a
/// search, and a join reads straight through. In memory the key's words follow this header, and the
/// rows follow those.
struct Timeline {
  std::uint32_t size = 0;
  std::uint32_t capacity = 0;  ///< A power of two.
  Word floor = kMinTime;       ///< The rows before this time were let go, and are in the store.
};

/// A hash table from key to timeline. It follows a RowLog, and does nothing until it is asked to.
///
/// A key costs no allocation: timelines lie in one block of memory, where the space that one has
/// outgrown goes to the next of that size. The keys are divided among *shards* by their hashes, and
/// each shard can be filled by a thread of its own.
class KeyIndex {
 public:
  /// A slot, and the values there of the rows that are worth taking in.
  using Only = std::vector<std::pair<std::uint32_t, std::vector<Word>>>;

  /// The key must not be empty if a row is ever added or sought. It keeps the `held` slots of each
  /// row, of which the time is the first.
  KeyIndex(Slots key, Slots held, std::size_t shards = 1)
      : key_(std::move(key)),
        key_width_(key_.size()),
        held_(std::move(held)),
        common_(std::make_shared<Common>(shards)),
        shards_(common_->shards) {}
  /// Has the same timelines as `whole`, but follows another log, which has only one shard's keys.
  /// It touches no other shard, as long as it is asked only about such keys.
  KeyIndex(const KeyIndex& whole, std::size_t shard)
      : key_(whole.key_),
        key_width_(key_.size()),
        held_(whole.held_),
        common_(whole.common_),
        shards_(whole.shards_),
        own_shard_(shard) {}
  KeyIndex(const KeyIndex&) = delete;
  void take_only(Only only) { common_->only = std::move(only); }

  /// Takes in the log's rows before `end`. This alone moves timelines.
  void follow(const RowLog& log, std::size_t end) {
    if (followed_ >= end) return;
    add(log, end, kEveryShard);
    followed_ = end;
  }
  /// The same for one shard. Once all have done so, resume_at(end) must follow.
  void follow_in_shard(const RowLog& log, std::size_t end, std::size_t shard) {
    add(log, end, shard);
  }
  std::size_t shards() const { return shards_.size(); }
  std::size_t shard_of(std::uint64_t hash) const { return (hash & 0xFFFF) * shards_.size() >> 16; }
  /// Forgets the log's rows from `size` on, which must still be there.
  void retreat(const RowLog& log, std::size_t size);
  /// The next row to take in is number `position`.
  void resume_at(std::size_t position) { followed_ = position; }
  void clear();

  /// Most rules read only the last few rows of a key. So a full timeline lets go of older rows
  /// instead of growing, all but the last few before this time. The working set then stays small
  /// and cached.
  void allow_trimming_before(Word time) { common_->stored_before = time; }
  /// For when a rule had to go to the store for rows that were let go. Any thread may call it.
  void keep_more_than(const Timeline& timeline);
  bool has_trimmed() const;

  /// `key(i)` is the value for key slot i.
  template <typename Key>
  std::uint64_t hash_of(const Key& key) const {
    std::uint64_t hash = hash_word(0, key(0));
    if (key_width_ > 1) hash = hash_word(hash, key(1));
    for (std::size_t i = 2; i < key_width_; ++i) hash = hash_word(hash, key(i));
    return hash;
  }
  template <typename Key>
  [[gnu::always_inline]] const Timeline* find(const Key& key) const {
    const std::uint64_t hash = hash_of(key);
    const Shard& shard = shards_[shard_of(hash)];
    if (shard.count == 0) return nullptr;
    const Slot& slot = slot_for(shard, key, hash);
    return slot.place != 0 ? &shard.timeline(slot) : nullptr;
  }
  const Word* rows_of(const Timeline& timeline) const { return key_of(timeline) + key_width_; }

  bool outgrows_cache() const {
    return shards_[own_shard_.value_or(0)].memory() * shards_.size() > (64 << 10);
  }
  static constexpr std::size_t kKeysAtOnce = 128;
  /// A lookup misses the cache up to three times: for its slot, its timeline and that one's last
  /// `rows`. This lets the misses of up to kKeysAtOnce lookups overlap.
  void prefetch_keys(std::span<const std::uint64_t> hashes, std::size_t rows) const;

  std::size_t memory() const;

 private:
  static constexpr std::size_t kEveryShard = SIZE_MAX;
  static constexpr std::size_t kHeaderWords = sizeof(Timeline) / sizeof(Word);

  struct Slot {
    std::uint32_t hash;   ///< Its high half.
    std::uint32_t place;  ///< Of the timeline among the words. 0 in a free slot.
  };
  struct alignas(64) Shard {
    Buffer<Slot> slots;
    int shift = 32;
    std::size_t count = 0;
    Buffer<Word> words;
    std::size_t used = 1;
    /// For each capacity, the first outgrown timeline. Its `floor` is the place of the next.
    std::array<std::uint32_t, 32> outgrown{};
    bool has_trimmed = false;

    /// The hash's high bits place a key, so growing reads and writes the table in order.
    std::size_t home(std::uint64_t hash) const { return hash >> 32 >> shift; }
    Timeline& timeline(Slot slot) const { return *reinterpret_cast<Timeline*>(&words[slot.place]); }
    std::size_t memory() const { return slots.memory() + used * sizeof(Word); }
  };

  struct Common {
    explicit Common(std::size_t count) : shards(count) {}

    std::vector<Shard> shards;
    Only only;
    Word stored_before = kMinTime;
    std::atomic<std::size_t> keep = sizes.kept_in_timeline;
  };

  static const Word* key_of(const Timeline& timeline) {
    return reinterpret_cast<const Word*>(&timeline) + kHeaderWords;
  }
  template <typename Key>
  [[gnu::always_inline]] Slot& slot_for(const Shard& shard, const Key& key,
                                        std::uint64_t hash) const {
    for (std::size_t i = shard.home(hash);; i = (i + 1) & (shard.slots.capacity() - 1)) {
      Slot& slot = shard.slots[i];
      if (slot.place == 0) return slot;
      if (slot.hash != hash >> 32) continue;
      const Word* words = key_of(shard.timeline(slot));
      Word difference = words[0] ^ key(0);
      if (key_width_ > 1) difference |= words[1] ^ key(1);
      for (std::size_t part = 2; part < key_width_; ++part) difference |= words[part] ^ key(part);
      if (difference == 0) return slot;
    }
  }

  bool takes(const Word* row) const;
  void add(const RowLog& log, std::size_t end, std::size_t shard);
  void add_row(const Word* row, std::uint64_t hash);
  static void grow_table(Shard& shard);
  std::uint32_t allocate(Shard& shard, std::size_t capacity) const;
  void make_room(Shard& shard, Slot& slot) const;
  bool trim(Timeline& timeline, Word* rows) const;

  Slots key_;
  std::size_t key_width_;
  Slots held_;
  std::shared_ptr<Common> common_;
  std::span<Shard> shards_;
  std::optional<std::size_t> own_shard_;
  std::size_t followed_ = 0;
};

}  // namespace varve
