#pragma once

#include <sys/mman.h>

#include <cstdint>
#include <cstdlib>
#include <new>
#include <utility>

namespace varve {

/// Uninitialised memory for trivial values. Unlike a vector it grows without copying once it is
/// large, and then asks for huge pages, which spare a big hash table most of its TLB misses.
template <typename T>
class Buffer {
 public:
  Buffer() = default;
  Buffer(Buffer&& other) noexcept { *this = std::move(other); }
  Buffer& operator=(Buffer&& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(capacity_, other.capacity_);
    return *this;
  }
  ~Buffer() { std::free(data_); }

  /// Keeps the contents. `capacity` is not 0.
  void resize(std::size_t capacity) {
    const std::size_t bytes = capacity * sizeof(T);
    void* data = std::realloc(data_, bytes);
    if (data == nullptr) throw std::bad_alloc();
    data_ = static_cast<T*>(data);
    capacity_ = capacity;
    if (bytes < (4 << 20)) return;
    const std::size_t into_page = reinterpret_cast<std::uintptr_t>(data) % 4096;
    ::madvise(static_cast<char*>(data) - into_page, bytes + into_page, MADV_HUGEPAGE);
  }

  /// A reference, so that a loop can follow the buffer when it moves.
  T* const& data() const { return data_; }
  T& operator[](std::size_t index) const { return data_[index]; }
  std::size_t capacity() const { return capacity_; }
  std::size_t memory() const { return capacity_ * sizeof(T); }

 private:
  T* data_ = nullptr;
  std::size_t capacity_ = 0;
};

}  // namespace varve
