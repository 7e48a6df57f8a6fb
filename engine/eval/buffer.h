#pragma once

#include <cstddef>
#include <utility>

namespace varve {

/// As realloc and free, for a block of `old_bytes`. The first throws std::bad_alloc.
void* resize_block(void* block, std::size_t old_bytes, std::size_t bytes);
void free_block(void* block, std::size_t bytes);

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
  ~Buffer() { free_block(data_, memory()); }

  /// Keeps the contents. `capacity` is not 0, and not less than before.
  void resize(std::size_t capacity) {
    data_ = static_cast<T*>(resize_block(data_, memory(), capacity * sizeof(T)));
    capacity_ = capacity;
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
