#pragma once

#include <atomic>
#include <exception>

#include "engine/eval/watchdog.h"
#include "storage/base/thread_pool.h"

namespace varve {

/// Runs evaluation on several threads under one watchdog. Only the calling thread may poll that,
/// and the others learn from it when to give up.
class TaskGroup {
 public:
  TaskGroup(ThreadPool& threads, Watchdog& watchdog) : threads_(threads), watchdog_(watchdog) {}

  std::size_t threads() const { return threads_.threads(); }
  /// As ThreadPool::for_each. If the watchdog stops the work, its error is the one thrown.
  void for_each(std::size_t count,
                absl::FunctionRef<void(std::size_t item, std::size_t lane)> work);
  /// For the work to call every so often, on whichever thread it runs.
  void poll();

 private:
  struct CalledOff {};
  void poll_watchdog();

  ThreadPool& threads_;
  Watchdog& watchdog_;
  std::thread::id caller_;
  std::atomic<bool> stopping_ = false;
  std::exception_ptr stop_;
};

}  // namespace varve
