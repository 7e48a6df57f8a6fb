#pragma once

#include <cstdint>
#include <vector>

#include "storage/base/thread_pool.h"
#include "storage/table/table.h"

namespace varve {

/// An inline blob's contents, first byte highest, and then its size. These compare as the blobs do.
inline std::uint64_t inline_rank(Word blob) {
  return std::rotl(__builtin_bswap64(static_cast<std::uint64_t>(blob)), 8);
}

/// Compares rows, of any pools, in a table's order.
class RowOrder {
 public:
  explicit RowOrder(const Table& table) {
    for (const std::uint32_t slot : table.order) {
      const Type* type = table.schema->slot_type(slot);
      slots_.push_back(
          {slot, type, type->kind != Kind::Float && type->kind < Kind::Text, type->blob()});
    }
  }

  int operator()(const Word* a, const Word* b) const {
    for (const Slot& slot : slots_) {
      const Word x = a[slot.number];
      const Word y = b[slot.number];
      if (x == y) continue;
      if (slot.integer) return x < y ? -1 : 1;
      if (slot.blob && is_inline(x) && is_inline(y))
        return inline_rank(x) < inline_rank(y) ? -1 : 1;
      if (const int order = compare_encoded(slot.type, x, y)) return order;
    }
    return 0;
  }

 private:
  struct Slot {
    std::uint32_t number;
    const Type* type;
    bool integer;
    bool blob;
  };
  std::vector<Slot> slots_;
};

/// The numbers of rows of one pool, in the table's order. Equal rows end up side by side.
std::vector<std::uint32_t> sorted_order(const Table& table, const Word* rows, std::size_t count,
                                        ThreadPool& threads);

bool is_sorted_and_distinct(const Table& table, const Word* rows, std::size_t count);

/// Sorts rows of one pool in the order of a primary table, and drops repeats.
void sort_unique(const Table& primary, Rows& rows);

}  // namespace varve
