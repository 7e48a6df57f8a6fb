#pragma once

#include <functional>

#include "storage/value/schema.h"

namespace varve {

/// Of a set of rows, whatever their order and pools.
struct Digest {
  std::uint64_t rows = 0;
  std::uint64_t hash = 0;

  void add(const Schema& schema, const Rows& batch) {
    for (std::size_t i = 0, count = batch.size(); i < count; ++i) {
      std::uint64_t row = 0;
      for (std::size_t slot = 0; slot < batch.width(); ++slot) {
        const Word& word = batch[i][slot];
        const bool pooled = !is_inline(word) && word != kNull && schema.slot_type(slot)->blob();
        row = hash_word(
            row,
            pooled ? static_cast<Word>(std::hash<std::string_view>()(blob_bytes(word))) : word);
      }
      hash += hash_word(row, 0);
    }
    rows += batch.size();
  }

  auto operator<=>(const Digest&) const = default;
};

}  // namespace varve
