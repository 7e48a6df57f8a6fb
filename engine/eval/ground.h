#pragma once

#include <vector>

#include "engine/language/checked/rule.h"

namespace varve {

/// One fact, with words of the pool of whoever holds it.
struct Ground {
  PredicateId predicate = 0;
  std::vector<Word> row;

  auto operator<=>(const Ground&) const = default;
};

}  // namespace varve
