#pragma once

#include <vector>

#include "storage/value/encoding.h"
#include "storage/value/schema.h"

namespace varve {

/// compare_rows, with the types looked at once and not for each comparison.
class RowOrder {
 public:
  explicit RowOrder(const Schema& schema) {
    for (std::size_t slot = 0; slot < schema.width(); ++slot) {
      const Type* type = schema.slot_type(slot);
      slots_.push_back({type, type->kind != Kind::Float && type->kind < Kind::Text, type->blob()});
    }
  }

  int operator()(const Word* a, const Word* b) const {
    for (const Slot& slot : slots_) {
      const Word x = *a++;
      const Word y = *b++;
      if (x == y) continue;
      if (slot.integer) return x < y ? -1 : 1;
      if (slot.blob && is_inline(x) && is_inline(y)) return rank(x) < rank(y) ? -1 : 1;
      if (const int order = compare_encoded(slot.type, x, y)) return order;
    }
    return 0;
  }

 private:
  struct Slot {
    const Type* type;
    bool integer;
    bool blob;
  };

  /// An inline blob's contents, first byte highest, and then its size.
  static std::uint64_t rank(Word blob) {
    return std::rotl(__builtin_bswap64(static_cast<std::uint64_t>(blob)), 8);
  }

  std::vector<Slot> slots_;
};

/// Sorts rows of one pool, and drops repeats.
void sort_unique(const Schema& schema, Rows& rows);

}  // namespace varve
