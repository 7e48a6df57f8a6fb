#pragma once

#include "storage/records/moment.h"

namespace varve {

/// How far a run is to go.
struct Bounds {
  Moment horizon = kMaxTime;  ///< What passes this has reached the end.
  Moment pause = kMaxTime;    ///< The bulk waits for a later run once it passes this.
  /// Past this, time points count as a sign that the rules never end.
  Moment last_input = kAfterAll;
};

}  // namespace varve
