#pragma once

#include <absl/functional/function_ref.h>

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>

namespace varve {

/// Which neighbours to merge next, of things that are made one after another and have these sizes.
/// Merging only those of like size keeps both their number and the number of times that anything is
/// rewritten in proportion to the logarithm of the whole.
///
/// They fall into *tiers*: the first reaches to the last that is nearly as large as the largest,
/// and so on with the rest. `fan_in` tells how long a tier with that largest may grow. Returns the
/// first to merge, and how many. A tier that is too long has its small neighbours merged first,
/// such as those before a first load, which puts off rewriting the large ones.
inline std::optional<std::pair<std::size_t, std::size_t>> next_merge(
    std::span<const std::uint64_t> sizes, absl::FunctionRef<std::size_t(std::uint64_t)> fan_in) {
  for (std::size_t first = 0; first < sizes.size();) {
    const std::uint64_t largest = std::ranges::max(sizes.subspan(first));
    std::size_t end = sizes.size();
    while (4 * sizes[end - 1] < largest) --end;
    if (end - first >= fan_in(largest)) {
      for (std::size_t i = first; i + 1 < end; ++i) {
        if (4 * (sizes[i] + sizes[i + 1]) < largest) return std::pair(i, 2);
      }
      return std::pair(first, fan_in(largest));
    }
    first = end;
  }
  return std::nullopt;
}

}  // namespace varve
