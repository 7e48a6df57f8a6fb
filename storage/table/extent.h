#pragma once

#include <map>
#include <vector>

#include "storage/store/keys.h"
#include "storage/table/time_range.h"

namespace varve {

/// An index is stored in generations, each of which holds the facts of some times and is sorted on
/// its own. New facts therefore cost no rewriting of old ones, and a lookup of the latest facts or
/// of a window reads only the generations of those times.
struct Generation {
  GenerationId id = 0;
  TimeRange times = kNoTime;
  std::uint64_t facts = 0;
  /// Facts after `times` that a rewind has taken back. They are stored until the next merge.
  std::uint64_t dead = 0;
};
using Generations = std::vector<Generation>;  ///< Disjoint in time, and ascending.

/// What one segment holds of one predicate.
struct Extent {
  std::uint64_t rows = 0;
  Word last = kMinTime;  ///< No row is later.
  std::map<TableId, Generations> indexes;
};

}  // namespace varve
