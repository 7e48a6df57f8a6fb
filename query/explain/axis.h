#pragma once

#include "storage/records/moment.h"

namespace varve {

/// Cells of equal length that begin at round times.
struct Axis {
  Moment start = 0;
  Moment step = 1;
  std::size_t size = 0;

  std::size_t cell_of(Word time) const { return (time - start) / step; }
};

/// The finest that covers `times` in at most `max_cells`.
Axis fit_axis(TimeRange times, bool timestamps, std::size_t max_cells);

}  // namespace varve
