#pragma once

#include <cstdint>
#include <vector>

#include "engine/eval/row_log.h"
#include "storage/table/table.h"

namespace varve {

/// The rows of one key, copied end to end in time order. "Latest before" is at the end, a window
/// is a search, and a join reads straight through.
struct Timeline {
  Word* rows = nullptr;  ///< Null in a free slot. Row 0 stays readable, for its key.
  std::uint32_t size = 0;
  std::uint32_t capacity = 0;
  std::uint64_t hash = 0;
  Word floor = kMinTime;  ///< The rows before this time were let go, and are in the store.
};

/// A hash table from key to timeline. It follows a RowLog, and does nothing until it is asked to.
class KeyIndex {
 public:
  KeyIndex(std::vector<std::uint32_t> key, std::size_t width)
      : key_(std::move(key)), width_(width) {}
  KeyIndex(KeyIndex&&) noexcept = default;
  ~KeyIndex() { clear(); }

  /// Takes in the log's rows before `end`. This alone moves timelines.
  void follow(const RowLog& log, std::size_t end) {
    if (followed_ < end) add(log, end);
  }
  /// Forgets the log's rows from `size` on, which must still be there.
  void retreat(const RowLog& log, std::size_t size);
  /// The next row to take in is number `position`.
  void resume_at(std::size_t position) { followed_ = position; }
  void clear();

  /// Most rules read only the last few rows of a key. So a full timeline lets go of its older rows
  /// instead of growing, if they lie before this time, and the working set stays small and cached.
  void allow_trimming_before(Word time) { stored_before_ = time; }
  /// For when a rule had to go to the store for rows that were let go.
  void keep_more_than(const Timeline& timeline) {
    keep_ = std::max(keep_, 2 * std::size_t{timeline.size});
  }
  bool has_trimmed() const { return trimmed_; }

  /// `key(i)` is the value for key slot i.
  template <typename Key>
  const Timeline* find(const Key& key) const {
    if (count_ == 0) return nullptr;
    const Timeline& timeline = slot_for(key, hash_of(key));
    return timeline.rows != nullptr ? &timeline : nullptr;
  }

  std::size_t memory() const { return memory_ + slots_.memory(); }

 private:
  template <typename Key>
  std::uint64_t hash_of(const Key& key) const {
    std::uint64_t hash = 0;
    for (std::size_t i = 0; i < key_.size(); ++i) hash = hash_word(hash, key(i));
    return hash;
  }

  template <typename Key>
  Timeline& slot_for(const Key& key, std::uint64_t hash) const {
    const std::size_t mask = slots_.capacity() - 1;
    for (std::size_t slot = hash & mask;; slot = (slot + 1) & mask) {
      Timeline& timeline = slots_[slot];
      if (timeline.rows == nullptr) return timeline;
      if (timeline.hash != hash) continue;
      // The last row has the key too, and is the one that is about to be read.
      const Word* row = timeline.rows + (timeline.size - (timeline.size > 0 ? 1 : 0)) * width_;
      std::size_t same = 0;
      while (same < key_.size() && row[key_[same]] == key(same)) ++same;
      if (same == key_.size()) return timeline;
    }
  }

  void add(const RowLog& log, std::size_t end);
  void grow_table();
  bool trim(Timeline& timeline);
  void grow(Timeline& timeline);

  std::vector<std::uint32_t> key_;
  std::size_t width_;
  Buffer<Timeline> slots_;
  std::size_t count_ = 0;
  std::size_t followed_ = 0;
  std::size_t memory_ = 0;
  Word stored_before_ = kMinTime;
  std::size_t keep_ = 32;
  bool trimmed_ = false;
};

}  // namespace varve
