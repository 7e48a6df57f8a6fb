#pragma once

#include "api/watch.h"

namespace varve {

struct Database::State {
  template <typename... Arguments>
  explicit State(const Arguments&... arguments) : writer(arguments...) {}

  Writer writer;
  Watcher watcher;
};

}  // namespace varve
