#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <cstring>

#include "engine/eval/buffer.h"
#include "storage/records/moment.h"
#include "storage/table/scan.h"

namespace varve {

/// Knows of most keys that the stored history has no fact with them.
///
/// In a log of orders or requests most events bring a new key, and finding that out on disk costs a
/// seek in each generation of an index. This Bloom filter spares them. It is never stored: a run
/// builds it from the primary table, once its lookups in vain have cost about as much as that does.
class KeyFilter {
 public:
  /// `key(i)` is the value for key slot i, in any pool.
  template <typename Key>
  bool excludes(const Key& key, std::size_t width) const {
    if (covered_ == kBeforeAll) return false;
    // Keys that are counted up lie beyond all earlier ones.
    if (const Word first = content_hash(key(0), is_blob_[0]); !firsts_.contains(first)) return true;
    const std::uint64_t hash = hash_of(key, width);
    const Block& block = blocks_[place_of(hash)];
    std::uint32_t missing = 0;
    for (std::size_t i = 0; i < block.size(); ++i) missing |= ~block[i] & bit_of(hash, i);
    return missing != 0;
  }

  template <typename Key>
  void prefetch_block(const Key& key, std::size_t width) const {
    prefetch(&blocks_[place_of(hash_of(key, width))]);
  }

  /// Any thread may call it.
  void note_lookup_in_vain(std::size_t seeks) { wasted_seeks_ += seeks; }
  /// Whether to cover() a history of so many rows, or what has been added to it.
  bool is_due(Moment end, std::uint64_t rows) const;
  /// Takes in the keys of the facts before `end`. There will be about `rows` facts in all.
  void cover(const FactSource& facts, const Table& primary, const Slots& key, Moment end,
             std::uint64_t rows, std::size_t most_bytes, ThreadPool& threads);
  /// The facts before this moment have all their keys in the filter.
  Moment covered() const { return covered_; }
  void clear();

  std::size_t memory() const { return blocks_.memory(); }

 private:
  /// A key sets one bit in each word of one block, so a lookup misses the cache once.
  using Block = std::array<std::uint32_t, 8>;

  /// The same in every pool. A blob's own 32 bits would confuse too many of millions of keys.
  static Word content_hash(Word word, bool is_blob) {
    if (!is_blob || is_inline(word) || word == kNull) return word;
    const std::string_view bytes = blob_bytes(word);
    std::array<Word, 2> ends{};
    std::memcpy(ends.data(), bytes.data(), sizeof(Word));
    std::memcpy(&ends[1], bytes.data() + bytes.size() - sizeof(Word), sizeof(Word));
    const std::uint64_t own = reinterpret_cast<const BlobHeader*>(word)->hash;
    return static_cast<Word>(hash_word(hash_word(own, ends[0]), ends[1]));
  }
  template <typename Key>
  std::uint64_t hash_of(const Key& key, std::size_t width) const {
    std::uint64_t hash = 0;
    for (std::size_t i = 0; i < width; ++i)
      hash = hash_word(hash, content_hash(key(i), is_blob_[i]));
    return hash_word(hash, 0);
  }
  std::size_t place_of(std::uint64_t hash) const { return (hash >> 32) * blocks_.capacity() >> 32; }
  static std::uint32_t bit_of(std::uint64_t hash, std::size_t word) {
    return 1U << (hash * 0x9E3779B97F4A7C15ULL >> (24 + 5 * word) & 31);
  }
  void add(const Rows& rows, const Slots& key, ThreadPool& threads);

  Buffer<Block> blocks_;
  std::vector<char> is_blob_;   // For each key slot.
  TimeRange firsts_ = kNoTime;  // The range of the keys' first words, or of their hashes.
  Moment covered_ = kBeforeAll;
  std::atomic<std::uint64_t> wasted_seeks_ = 0;
};

}  // namespace varve
