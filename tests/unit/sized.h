#pragma once

#include "storage/base/sizes.h"

namespace varve {

/// While it lives, work is divided by these sizes.
class WithSizes {
 public:
  explicit WithSizes(const Sizes& wanted) : before_(sizes) { sizes = wanted; }
  WithSizes(const WithSizes&) = delete;
  ~WithSizes() { sizes = before_; }

 private:
  Sizes before_;
};

}  // namespace varve
