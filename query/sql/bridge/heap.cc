#include "query/sql/bridge/heap.h"

#include <sqlite3.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <new>

namespace varve::sql {
namespace {

std::atomic<std::size_t> heap_limit = 0;
std::atomic<std::size_t> heap_charged = 0;

}  // namespace

void limit_heap(std::size_t bytes) {
  heap_limit = bytes;
  sqlite3_hard_heap_limit64(std::min<std::size_t>(bytes, INT64_MAX));
}

void charge_heap(std::size_t bytes) {
  const std::size_t charged = heap_charged += bytes;
  const std::size_t limit = heap_limit;
  if (limit == 0 || charged + sqlite3_memory_used() <= limit) return;
  heap_charged -= bytes;
  throw std::bad_alloc();
}

void refund_heap(std::size_t bytes) noexcept { heap_charged -= bytes; }

}  // namespace varve::sql
