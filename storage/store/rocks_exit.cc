#include "storage/store/rocks_exit.h"

#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <mutex>

namespace varve {
namespace {

std::atomic<int> open_writers = 0;
bool has_orphaned_timer = false;

void end_if_timer_is_orphaned(int status, void*) {
  if (!has_orphaned_timer) return;
  std::cout.flush();
  std::clog.flush();
  std::fflush(nullptr);
  ::_exit(status);
}

}  // namespace

ForkedExit::ForkedExit() {
  static std::once_flag registered;
  std::call_once(registered, [] {
    ::pthread_atfork(nullptr, nullptr, [] { has_orphaned_timer |= open_writers > 0; });
    ::on_exit(end_if_timer_is_orphaned, nullptr);
  });
  ++open_writers;
}

ForkedExit::~ForkedExit() { --open_writers; }

}  // namespace varve
