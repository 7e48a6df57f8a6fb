#include "storage/value/pool.h"

#include <algorithm>
#include <cstring>
#include <functional>

#include "storage/value/limits.h"

namespace varve {

Word Pool::intern_long(std::string_view bytes) {
  check_value_size(bytes.size());
  if (2 * count_ >= slots_.size()) grow();
  const auto hash = static_cast<std::uint32_t>(std::hash<std::string_view>()(bytes));
  const std::size_t mask = slots_.size() - 1;
  for (std::size_t slot = hash & mask;; slot = (slot + 1) & mask) {
    const BlobHeader*& header = slots_[slot];
    if (header == nullptr) {
      header = allocate(bytes, hash);
      ++count_;
      return reinterpret_cast<Word>(header);
    }
    const auto word = reinterpret_cast<Word>(header);
    if (header->hash == hash && blob_bytes(word) == bytes) return word;
  }
}

const BlobHeader* Pool::allocate(std::string_view bytes, std::uint32_t hash) {
  const std::size_t size = (sizeof(BlobHeader) + bytes.size() + 3) & ~std::size_t{3};
  if (page_used_ + size > page_size_) {
    page_size_ = std::max(size, std::clamp<std::size_t>(allocated_, 1 << 10, 1 << 18));
    pages_.push_back(std::make_unique_for_overwrite<char[]>(page_size_));
    page_used_ = 0;
    allocated_ += page_size_;
  }
  char* place = pages_.back().get() + page_used_;
  page_used_ += size;
  std::memcpy(place + sizeof(BlobHeader), bytes.data(), bytes.size());
  return new (place) BlobHeader{static_cast<std::uint32_t>(bytes.size()), hash};
}

void Pool::grow() {
  std::vector<const BlobHeader*> slots(std::max<std::size_t>(64, 2 * slots_.size()));
  const std::size_t mask = slots.size() - 1;
  for (const BlobHeader* header : slots_) {
    if (header == nullptr) continue;
    std::size_t slot = header->hash & mask;
    while (slots[slot] != nullptr) slot = (slot + 1) & mask;
    slots[slot] = header;
  }
  slots_ = std::move(slots);
}

}  // namespace varve
