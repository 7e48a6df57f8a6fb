#include "query/summary/collector.h"

#include <algorithm>

#include "storage/value/encoding.h"

namespace varve {

void Collector::copy_row(const Word* row, Word* copy) {
  copy[0] = row[0];
  for (std::size_t slot = 1; slot < schema_.width(); ++slot) {
    if ((plan_.slots & slot_bit(slot)) != 0)
      copy[slot] = copy_to(kept_.pool, schema_.slot_type(slot), row[slot]);
  }
}

Word* Collector::keep_row(const Word* row) {
  const std::size_t number = kept_.rows.size();
  kept_.rows.resize(number + 1);
  copy_row(row, kept_.rows[number]);
  return kept_.rows[number];
}

/// The rows of one time were all read by one thread, so this order does not depend on the threads.
Batch Collector::finish() {
  complete_rows();
  std::vector<std::pair<Word, std::size_t>> order(kept_.rows.size());
  for (std::size_t i = 0; i < order.size(); ++i) order[i] = {kept_.rows[i][0], i};
  if (std::ranges::is_sorted(order)) return std::move(kept_);
  std::ranges::sort(order);
  Rows sorted(kept_.rows.width());
  sorted.reserve(order.size());
  for (const auto& [time, number] : order) sorted.append(kept_.rows[number], 1);
  return {std::move(kept_.pool), std::move(sorted)};
}

}  // namespace varve
