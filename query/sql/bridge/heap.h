#pragma once

#include <cstddef>
#include <memory>

/// The limit on the memory of all SQL in the process: SQLite's own, and that of Varve's functions.
namespace varve::sql {

/// 0 is no limit.
void limit_heap(std::size_t bytes);

/// Throws std::bad_alloc if that would pass the limit.
void charge_heap(std::size_t bytes);
void refund_heap(std::size_t bytes) noexcept;

/// For a container that grows with a query's rows. SQLite's own allocator stops at 2 GB.
template <typename T>
struct ChargedAllocator {
  using value_type = T;

  ChargedAllocator() = default;
  template <typename Other>
  explicit(false) ChargedAllocator(const ChargedAllocator<Other>& /*other*/) {}
  bool operator==(const ChargedAllocator&) const = default;

  T* allocate(std::size_t count) {
    charge_heap(count * sizeof(T));
    try {
      return std::allocator<T>().allocate(count);
    } catch (...) {
      refund_heap(count * sizeof(T));
      throw;
    }
  }
  void deallocate(T* items, std::size_t count) noexcept {
    std::allocator<T>().deallocate(items, count);
    refund_heap(count * sizeof(T));
  }
};

}  // namespace varve::sql
