#include "storage/table/layered_scan.h"

#include <algorithm>
#include <ranges>
#include <utility>

#include "storage/value/encoding.h"

namespace varve {

LayeredScan::LayeredScan(FactSource source, const Table& table, const Word* key,
                         ScanOptions options)
    : schema_(*table.schema),
      options_(options),
      subtracts_(!std::ranges::all_of(source.layers, &Layer::adds)) {
  options.threads = nullptr;  // The inputs' pools are not concurrent.
  options.choose_slots = nullptr;
  if (subtracts_) options.slots = kAllSlots;
  std::vector<Layer> layers = std::exchange(source.layers, {});
  inputs_.push_back({Scan(std::move(source), table, key, options), 1});
  for (Layer& layer : layers) {
    inputs_.push_back({Scan(std::move(layer.facts), table, key, options), layer.adds ? 1 : -1});
  }
}

std::size_t LayeredScan::seeks() const {
  std::size_t seeks = 0;
  for (const Input& input : inputs_) seeks += input.scan.seeks();
  return seeks;
}

int LayeredScan::compare(const Word* a, const Word* b) const {
  if (a[0] != b[0]) return a[0] < b[0] ? -1 : 1;
  return subtracts_ ? compare_rows(schema_, a, b) : 0;
}

/// The furthest row up to which every input has been read, or null at the end.
const Word* LayeredScan::frontier() {
  const Word* nearest = nullptr;
  for (Input& input : inputs_) {
    if (input.left.empty() && !input.has_ended) {
      input.pool.clear();
      input.has_ended = !input.scan.next(input.pool, input.rows);
      input.left = {0, input.rows.size()};
    }
    if (input.left.empty()) continue;
    const Word* last = input.rows[options_.backward ? input.left.first : input.left.end - 1];
    if (nearest == nullptr || (compare(last, nearest) < 0) != options_.backward) nearest = last;
  }
  return nearest;
}

void LayeredScan::take_through(const Word* frontier) {
  const auto order = [&](const Word* row) {
    if (!options_.whole_times) return compare(row, frontier);
    return row[0] == frontier[0] ? 0 : row[0] < frontier[0] ? -1 : 1;
  };
  votes_.clear();
  for (Input& input : inputs_) {
    const auto rows = std::views::iota(input.left.first, input.left.end);
    const std::size_t border =
        input.left.first +
        (std::ranges::partition_point(
             rows,
             [&](std::size_t i) { return order(input.rows[i]) < (options_.backward ? 0 : 1); }) -
         rows.begin());
    RowRange taken = input.left;
    (options_.backward ? taken.first : taken.end) = border;
    (options_.backward ? input.left.end : input.left.first) = border;

    const auto earlier = std::ssize(votes_);
    for (std::size_t i = taken.first; i < taken.end; ++i)
      votes_.push_back({input.rows[i], input.weight});
    std::inplace_merge(votes_.begin(), votes_.begin() + earlier, votes_.end(),
                       [&](const Vote& a, const Vote& b) { return compare(a.row, b.row) < 0; });
  }
}

void LayeredScan::append(const Word* row, Pool& pool, Rows& rows) const {
  rows.append(row);
  Word* copy = rows[rows.size() - 1];
  for (std::size_t slot = 1; slot < rows.width(); ++slot) {
    if ((options_.slots & slot_bit(slot)) == 0) continue;
    copy[slot] = copy_to(pool, schema_.slot_type(slot), row[slot]);
  }
}

bool LayeredScan::next(Pool& pool, Rows& rows) {
  while (rows.empty()) {
    const Word* last = frontier();
    if (last == nullptr) return false;
    take_through(last);
    for (std::size_t i = 0; i < votes_.size();) {
      auto [row, weight] = votes_[i++];
      for (; subtracts_ && i < votes_.size() && compare(row, votes_[i].row) == 0; ++i) {
        weight += votes_[i].weight;
      }
      if (weight > 0) append(row, pool, rows);
    }
  }
  return true;
}

}  // namespace varve
