#include "engine/eval/task_group.h"

#include <utility>

namespace varve {

void TaskGroup::for_each(std::size_t count,
                         absl::FunctionRef<void(std::size_t, std::size_t)> work) {
  caller_ = std::this_thread::get_id();
  stopping_ = false;
  try {
    threads_.for_each(count, work, [this] { poll_watchdog(); });
  } catch (...) {
    if (!stop_) throw;
  }
  if (stop_) std::rethrow_exception(std::exchange(stop_, nullptr));
}

void TaskGroup::poll_watchdog() try {
  if (!stopping_) watchdog_.poll_beside_others();
} catch (...) {
  stop_ = std::current_exception();
  stopping_ = true;
}

void TaskGroup::poll() {
  if (std::this_thread::get_id() == caller_) poll_watchdog();
  if (stopping_) throw CalledOff();
}

}  // namespace varve
