#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "storage/value/word.h"

namespace varve {

/// The numbers of the rows of each distinct key. Groups, and the rows in each, keep the order in
/// which they came.
struct Groups {
  struct Group {
    std::uint32_t start;  ///< In `order`.
    std::uint32_t size;
    bool ascends;  ///< Each row is later than the one before.
  };
  std::vector<std::uint32_t> order;
  std::vector<Group> all;
  std::vector<Word> keys;  ///< Of each group, end to end.
};

/// The rows are of one pool.
Groups group_by_key(std::span<const std::uint32_t> key_slots, const Word* rows, std::size_t count,
                    std::size_t width);

}  // namespace varve
