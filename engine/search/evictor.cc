#include "engine/search/evictor.h"

#include <algorithm>

namespace varve {

void Evictor::after_moment() {
  // Adding up the memory takes a look at every predicate, so it waits until rows have come.
  const std::uint64_t derived = saturator_.derived();
  const std::uint64_t work = derived + candidate_.rows_fed() + ++moments_;
  if (memory_needed_ && work - work_at_check_ <= std::min<std::size_t>(budget_ >> 14, 1024)) return;
  work_at_check_ = work;

  const std::size_t memory = candidate_.memory();
  if (!memory_needed_) memory_needed_ = std::min(memory, candidate_.facts.archive.memory());
  // If each time point needs more than the budget, evicting would only make it read that again.
  if (memory > std::max(budget_, 2 * *memory_needed_)) {
    candidate_.evict();
    saturator_.load_constants();
    memory_needed_.reset();
    derived_at_flush_ = derived;
  } else if (!policy_.steps_back() && derived - derived_at_flush_ > candidate_.flush_batch()) {
    candidate_.flush_in_background();
    derived_at_flush_ = derived;
  }
  candidate_.load_busy_statics();
}

}  // namespace varve
