#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "storage/value/word.h"

namespace varve {

/// Interns long blobs, so that equal blobs of one pool are equal words.
///
/// A pool lives only as long as the rows that use it: nothing on disk refers to it, and no
/// dictionary of all texts exists anywhere. Moving a pool keeps its words valid. Not thread-safe.
class Pool {
 public:
  Word intern(std::string_view bytes) {
    if (bytes.size() > kInlineBlobSize) return intern_long(bytes);
    std::uint64_t word = bytes.size() << 1 | 1;
    for (std::size_t i = 0; i < bytes.size(); ++i) {
      word |= std::uint64_t{static_cast<unsigned char>(bytes[i])} << (8 * i + 8);
    }
    return static_cast<Word>(word);
  }

  /// Invalidates every pooled word.
  void clear() { *this = Pool(); }

  std::size_t memory() const { return allocated_ + slots_.capacity() * sizeof(void*); }

 private:
  Word intern_long(std::string_view bytes);
  const BlobHeader* allocate(std::string_view bytes, std::uint32_t hash);
  void grow();

  std::vector<const BlobHeader*> slots_;  // Open addressing, at most half full.
  std::size_t count_ = 0;
  std::vector<std::unique_ptr<char[]>> pages_;
  std::size_t page_size_ = 0;
  std::size_t page_used_ = 0;
  std::size_t allocated_ = 0;
};

}  // namespace varve
