#pragma once

#include <utility>

#include "api/watch.h"

namespace varve {

struct Database::State {
  template <typename Source>
  State(const Source& source, Options options) : writer(source, std::move(options)) {}

  Writer writer;
  Watcher watcher;
};

}  // namespace varve
