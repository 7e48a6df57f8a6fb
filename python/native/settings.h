#pragma once

#include <atomic>

#include "python/native/call.h"
#include "varve/options.h"

namespace varve::python {

/// Options whose callbacks lead to Python.
struct Settings {
  Options options;
  /// Calls that began before this time are to stop.
  std::shared_ptr<std::atomic<Clock::time_point>> interrupted;
};

}  // namespace varve::python
