#pragma once

#include "engine/eval/key_filter.h"
#include "engine/eval/key_index.h"
#include "engine/plan/plan.h"

namespace varve {

/// All that serves the lookups of one IndexSpec.
struct LookupIndex {
  LookupIndex(const IndexSpec& of, std::size_t shards)
      : spec(of), memory(of.key, of.held, shards) {}

  IndexSpec spec;
  KeyIndex memory;
  const Table* stored = nullptr;  ///< Of a history index.
  /// For each slot of the stored key, its place in `spec.key`.
  std::vector<std::size_t> stored_places;
  /// Of a shared stored index: the rows that lookups went through at length for other constants.
  std::atomic<std::uint64_t> rows_discarded = 0;
  bool outlives_resets = false;  ///< What the cache has of it holds for every path.
  KeyFilter* filter = nullptr;   ///< Of the stored table, if that is an index of a timed predicate.
};

}  // namespace varve
