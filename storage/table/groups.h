#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "storage/value/word.h"

namespace varve {

/// The numbers of the rows of each distinct key. Groups, and the rows in each, keep the order in
/// which they came.
struct Groups {
  std::vector<std::uint32_t> order;
  std::vector<std::uint32_t> starts;  ///< In `order`; one for each group, and then the end.
};

Groups group_by_key(std::span<const std::uint32_t> key_slots, const Word* rows, std::size_t count,
                    std::size_t width);

}  // namespace varve
