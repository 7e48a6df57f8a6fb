#pragma once

#include <algorithm>
#include <set>

#include "storage/records/records.h"

namespace varve {

/// Where the facts of a database may have changed: a watcher need look nowhere else.
struct Disturbance {
  Moment from = kAfterAll;     ///< Any fact from this moment on.
  std::set<StoredFact> facts;  ///< And these earlier ones, which repairs have touched.

  void add(Moment moment) { from = std::min(from, moment); }
  void add(const Amendment& changes) {
    facts.insert(changes.added.begin(), changes.added.end());
    facts.insert(changes.removed.begin(), changes.removed.end());
  }
};

}  // namespace varve
