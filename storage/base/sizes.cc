#include "storage/base/sizes.h"

#include <cstdlib>
#include <string_view>

namespace varve {

Sizes Sizes::tiny() {
  return {.chunk = 5,
          .keyed_chunk = 3,
          .merge_range = 7,
          .piece = 6,
          .small_generation = 3,
          .generations_to_merge = 3,
          .large_generations_to_merge = 3,
          .flush = 2,
          .stride = 16,
          .slice = 1,
          .scanned_present = 1,
          .seeks_before_recall = 2,
          .kept_in_timeline = 1,
          .saved_window = 1,
          .entities_at_once = 2,
          .prefetched_facts = 3,
          .first_turn = 3,
          .tally = 2,
          .block_moments = 2,
          .block_nodes = 64};
}

Sizes sizes = [] {
  const char* tiny = std::getenv("VARVE_TINY");
  return tiny != nullptr && std::string_view(tiny) == "1" ? Sizes::tiny() : Sizes();
}();

}  // namespace varve
