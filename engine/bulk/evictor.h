#pragma once

#include <optional>

#include "engine/bulk/recent_facts.h"

namespace varve {

/// Keeps the bulk within its memory budget. It moves derived rows to the store as they pile
/// up, and empties the working set when that is full.
class Evictor {
 public:
  /// The rest of the memory is for the store's cache, the open commit, and rows on their way there.
  static std::size_t budget(const Options& options) { return options.memory / 16 * 9; }

  Evictor(const Options& options, RecentFacts& recent, Saturator& saturator)
      : budget_(budget(options)), recent_(recent), saturator_(saturator) {}

  /// Between two moments or strides. Returns whether it has evicted.
  bool after_work();
  void evict();

 private:
  std::size_t budget_;
  RecentFacts& recent_;
  Saturator& saturator_;
  std::uint64_t moments_ = 0;
  std::uint64_t work_at_check_ = 0;
  /// What the first time point after the last eviction read back from the store.
  std::optional<std::size_t> memory_needed_;
};

}  // namespace varve
