#include "engine/bulk/evictor.h"

#include <algorithm>

#include "storage/base/sizes.h"

namespace varve {

bool Evictor::after_work() {
  // Adding up the memory takes a look at every predicate, so it waits until rows have come.
  const std::uint64_t work = saturator_.derived() + recent_.rows_fed() + ++moments_;
  if (memory_needed_ && work - work_at_check_ <= std::min(budget_ >> 14, sizes.slice / 4)) {
    return false;
  }
  work_at_check_ = work;
  const std::size_t memory = recent_.memory();
  if (!memory_needed_) memory_needed_ = std::min(memory, recent_.facts.cache_memory());
  // If each time point needs more than the budget, evicting would only make it read that again.
  const bool is_full = memory > std::max(budget_, 2 * *memory_needed_);
  if (!is_full) recent_.flush_plentiful();
  if (!is_full && recent_.spare_lookups()) return false;
  evict();
  return true;
}

void Evictor::evict() {
  recent_.evict();
  saturator_.load_constants();
  memory_needed_.reset();
}

}  // namespace varve
