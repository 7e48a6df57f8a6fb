#include "engine/eval/buffer.h"

#include <sys/mman.h>

#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>

#include "storage/base/assert.h"

namespace varve {
namespace {

constexpr std::size_t kHugePage = 2 << 20;
/// Smaller blocks come from the allocator, which has memory that was touched before.
constexpr std::size_t kLeastMapped = 16 << 20;

std::size_t in_huge_pages(std::size_t bytes) { return (bytes + kHugePage - 1) & ~(kHugePage - 1); }

/// Aligned, since only then are huge pages moved whole.
char* map_aligned(std::size_t bytes) {
  void* mapped = ::mmap(nullptr, bytes + kHugePage, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc();
  const auto address = reinterpret_cast<std::uintptr_t>(mapped);
  const std::size_t before = in_huge_pages(address) - address;
  char* const start = static_cast<char*>(mapped) + before;
  if (before > 0) ::munmap(mapped, before);
  ::munmap(start + bytes, kHugePage - before);
  ::madvise(start, bytes, MADV_HUGEPAGE);
  return start;
}

}  // namespace

void* resize_block(void* block, std::size_t old_bytes, std::size_t bytes) {
  VARVE_ASSERT(bytes >= old_bytes);
  if (bytes < kLeastMapped) {
    void* moved = std::realloc(block, bytes);
    if (moved == nullptr) throw std::bad_alloc();
    return moved;
  }
  char* const place = map_aligned(in_huge_pages(bytes));
  if (old_bytes < kLeastMapped) {
    if (old_bytes > 0) std::memcpy(place, block, old_bytes);
    std::free(block);
  } else if (::mremap(block, in_huge_pages(old_bytes), in_huge_pages(bytes),
                      MREMAP_MAYMOVE | MREMAP_FIXED, place) == MAP_FAILED) {
    ::munmap(place, in_huge_pages(bytes));
    throw std::bad_alloc();
  }
  return place;
}

void free_block(void* block, std::size_t bytes) {
  bytes < kLeastMapped ? std::free(block) : void(::munmap(block, in_huge_pages(bytes)));
}

}  // namespace varve
