#pragma once

#include <functional>

#include "storage/table/table.h"

namespace varve {

/// Of a set of rows, whatever their order and pools.
struct Digest {
  std::uint64_t rows = 0;
  std::uint64_t hash = 0;

  /// It looks only at the slots that `table` holds. With `counted`, the rows are that table's own,
  /// and each stands for as many facts as it counts.
  void add(const Table& table, const Rows& batch, bool counted = false) {
    const Schema& schema = *table.schema;
    for (std::size_t i = 0, count = batch.size(); i < count; ++i) {
      std::uint64_t row = 0;
      for (const std::uint32_t slot : table.order) {
        const Word& word = batch[i][slot];
        const bool pooled = !is_inline(word) && word != kNull && schema.slot_type(slot)->blob();
        row = hash_word(
            row,
            pooled ? static_cast<Word>(std::hash<std::string_view>()(blob_bytes(word))) : word);
      }
      const Word facts = counted && table.count_slot ? batch[i][*table.count_slot] : 1;
      hash += hash_word(row, 0) * static_cast<std::uint64_t>(facts);
      rows += facts;
    }
  }

  void operator+=(const Digest& more) { *this = {rows + more.rows, hash + more.hash}; }
  void operator-=(const Digest& part) { *this = {rows - part.rows, hash - part.hash}; }
  auto operator<=>(const Digest&) const = default;
};

}  // namespace varve
