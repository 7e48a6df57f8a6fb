#pragma once

#include <cstddef>

namespace varve {

/// The sizes by which work is divided, in rows unless they say otherwise. No result depends on
/// them, and a database that was written with some opens with any others.
///
/// With VARVE_TINY=1 in the environment they are all a few rows. A test's handful of facts then
/// meets the chunk borders, generations and threads that otherwise only millions do.
struct Sizes {
  std::size_t chunk = 4096;
  std::size_t keyed_chunk = 512;  ///< Smaller, because a lookup by key opens a whole one.
  std::size_t merge_range = 128 << 10;
  std::size_t piece = 512 << 10;  ///< Of an index, sorted at once.
  std::size_t small_generation = 16 << 10;
  /// Numbers of generations. Large ones are costly to merge, and few lookups need many of them.
  std::size_t generations_to_merge = 12;
  std::size_t large_generations_to_merge = 64;
  std::size_t flush = 64 << 10;      ///< Twice this, of a predicate with an index.
  std::size_t stride = 4096;         ///< For each thread. What it touches should stay in the cache.
  std::size_t slice = 512;           ///< Of a stride: the least that is worth another thread.
  std::size_t scanned_present = 16;  ///< A moment with more is looked up by key.
  std::size_t seeks_before_recall = 8;
  std::size_t kept_in_timeline = 8;
  std::size_t saved_window = 1024;     ///< A running aggregate over fewer rows is not stored.
  std::size_t entities_at_once = 256;  ///< That one thread searches, and fetches facts for.
  std::size_t prefetched_facts = 256;  ///< An entity with more facts reads them as it goes.
  std::size_t first_turn = 16 << 10;   ///< Moments and decisions, before other entities come first.
  std::size_t tally = 64 << 10;        ///< The facts of an entity that are compared at once.
  std::size_t block_moments = 256;     ///< The most that one path computes in a block of a graph.
  std::size_t block_nodes =
      16 << 10;  ///< A block that begins with many states is that much shorter.

  static Sizes tiny();
};

/// Only a test may change it, while nothing runs.
extern Sizes sizes;

}  // namespace varve
