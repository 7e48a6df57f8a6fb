#pragma once

#include <cstring>
#include <memory>
#include <mutex>
#include <span>
#include <string_view>
#include <vector>

#include "storage/base/prefetch.h"
#include "storage/value/word.h"

namespace varve {

/// Interns long blobs, so that equal blobs of one pool are equal words.
///
/// A pool lives only as long as the rows that use it: nothing on disk refers to it, and no
/// dictionary of all texts exists anywhere. Moving a pool keeps its words valid.
class Pool {
 public:
  /// For one thread at a time.
  Pool() = default;
  /// One in which several threads may intern at once.
  static Pool concurrent();

  Word intern(std::string_view bytes) {
    return bytes.size() > kInlineBlobSize ? intern_long(bytes) : inline_blob(bytes);
  }
  /// Overlaps the cache misses of many, and takes each lock only once.
  void intern_all(std::span<const std::string_view> blobs, Word* out);

  /// The number of pooled blobs. The pool must not be concurrent.
  std::size_t size() const;
  /// Makes room for so many more, which spares the table its growing. Likewise.
  void reserve(std::size_t blobs);

  /// Invalidates every pooled word.
  void clear();
  std::size_t memory() const;

 private:
  /// A hash set of blobs, and the pages that hold them.
  class Set {
   public:
    std::size_t size() const { return count_; }
    void reserve(std::size_t more);
    /// Frees all memory. The next blobs are likely as many, so the table then skips its growing.
    void clear();
    void prefetch_slot(std::uint32_t hash) const { prefetch(&slots_[home(hash)]); }
    void prefetch_blob(std::uint32_t hash) const;
    /// There must be room reserved.
    Word intern(std::string_view bytes, std::uint32_t hash);
    std::size_t memory() const { return allocated_ + slots_.capacity() * sizeof(Slot); }

   private:
    /// Holds the hash too, so that neither a miss nor growing has to look at a blob.
    struct [[gnu::packed]] Slot {
      const BlobHeader* blob;
      std::uint32_t hash;
    };
    /// The hash's high bits place a blob, so growing reads and writes the table in order.
    std::size_t home(std::uint32_t hash) const { return std::uint64_t{hash} >> shift_; }
    const BlobHeader* allocate(std::string_view bytes, std::uint32_t hash);

    std::vector<Slot> slots_;  // Open addressing, at most two thirds full.
    int shift_ = 0;
    std::size_t count_ = 0;
    std::size_t expected_ = 0;
    std::vector<std::unique_ptr<char[]>> pages_;
    std::size_t page_size_ = 0;
    std::size_t page_used_ = 0;
    std::size_t allocated_ = 0;
  };
  struct alignas(64) Shard {
    mutable std::mutex mutex;
    Set set;
  };
  static constexpr std::size_t kShards = 32;  // The hash's low bits choose among them.

  static Word inline_blob(std::string_view bytes) {
    std::uint64_t word = bytes.size() << 1 | 1;
    for (std::size_t i = 0; i < bytes.size(); ++i) {
      word |= std::uint64_t{static_cast<unsigned char>(bytes[i])} << (8 * i + 8);
    }
    return static_cast<Word>(word);
  }
  Word intern_long(std::string_view bytes);

  Set own_;
  std::unique_ptr<Shard[]> shards_;  // In place of own_, if the pool is concurrent.
};

}  // namespace varve
