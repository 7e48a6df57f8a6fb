#pragma once

#include <optional>

#include "engine/search/candidate.h"

namespace varve {

/// Keeps the candidate within its memory budget. It moves derived rows to the store as they pile
/// up, and empties the working set when that is full.
class Evictor {
 public:
  /// The rest of the memory is for the store's cache, the open commit, and rows on their way there.
  static std::size_t budget(const Options& options) { return options.memory / 16 * 9; }

  Evictor(const SearchPolicy& policy, const Options& options, Candidate& candidate,
          Saturator& saturator)
      : policy_(policy), budget_(budget(options)), candidate_(candidate), saturator_(saturator) {}

  /// Between two moments or strides of one path. Returns whether it has evicted.
  bool after_work();
  void evict();

 private:
  const SearchPolicy& policy_;
  std::size_t budget_;
  Candidate& candidate_;
  Saturator& saturator_;
  std::uint64_t moments_ = 0;
  std::uint64_t work_at_check_ = 0;
  /// What the first time point after the last eviction read back from the store.
  std::optional<std::size_t> memory_needed_;
};

}  // namespace varve
