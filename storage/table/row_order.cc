#include "storage/table/row_order.h"

#include <algorithm>

namespace varve {

void sort_unique(const Schema& schema, Rows& rows) {
  const RowOrder order(schema);
  const std::size_t count = rows.size();
  const std::size_t width = rows.width();
  // The first two slots decide most comparisons, and keeping them here saves the cache misses.
  struct Item {
    Word time;
    Word second;
    const Word* row;
  };
  const bool second_is_integer = width > 1 && schema.slot_type(1)->kind == Kind::Int;
  const auto before = [&](const Item& a, const Item& b) {
    if (a.time != b.time) return a.time < b.time;
    return a.second != b.second ? a.second < b.second : order(a.row, b.row) < 0;
  };

  // Logs mostly come in time order already, and then each time point is sorted on its own.
  bool by_time = true;
  for (std::size_t i = 1; i < count && by_time; ++i) by_time = rows[i - 1][0] <= rows[i][0];
  std::vector<Item> items;
  std::vector<Word> copy;
  std::size_t kept = 0;
  for (std::size_t begin = 0, end = 0; begin < count; begin = end) {
    end = by_time ? begin + 1 : count;
    while (end < count && rows[end][0] == rows[begin][0]) ++end;
    copy.assign(rows[begin], rows[end]);
    items.clear();
    for (const Word* row = copy.data(); row < copy.data() + copy.size(); row += width) {
      items.push_back({row[0], second_is_integer ? row[1] : 0, row});
    }
    if (!std::ranges::is_sorted(items, before)) std::ranges::sort(items, before);
    for (const Item& item : items) {
      if (kept > 0 && equal_words(rows[kept - 1], item.row, width)) continue;
      Word* out = rows[kept++];
      for (std::size_t slot = 0; slot < width; ++slot) out[slot] = item.row[slot];
    }
  }
  rows.resize(kept);
}

}  // namespace varve
