#include "engine/eval/sorted_rows.h"

#include <ranges>

#include "engine/eval/ranks.h"

namespace varve {
namespace {

/// A value passes if its key is no less than that of the limit's own value.
Word key_of(const Range::Limit& limit, Word value) {
  const Word key = sort_key(value, limit.is_float);
  return limit.is_lower ? key : ~key;
}

}  // namespace

SortedRows::SortedRows(const Range& range, const Rows& rows) : range_(range), rows_(rows.width()) {
  const auto& [first, second] = range.limits;
  std::vector<std::pair<Word, std::size_t>> order(rows.size());
  for (std::size_t i = 0; i < order.size(); ++i) order[i] = {key_of(first, rows[i][first.slot]), i};
  std::ranges::sort(order);
  const std::size_t leaves = std::bit_ceil(order.size());
  greatest_.assign(2 * leaves, INT64_MIN);
  rows_.reserve(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    rows_.append(rows[order[i].second]);
    greatest_[leaves + i] = key_of(second, rows_[i][second.slot]);
  }
  for (std::size_t node = leaves - 1; node > 0; --node)
    greatest_[node] = std::max(greatest_[2 * node], greatest_[2 * node + 1]);
}

bool SortedRows::find(const Word* registers, absl::FunctionRef<bool(const Word*)> visit) const {
  const Range::Limit& first = range_.limits[0];
  const Word least_first = key_of(first, registers[first.reg]);
  const Word least_second = key_of(range_.limits[1], registers[range_.limits[1].reg]);
  const std::size_t count = rows_.size();
  const std::size_t leaves = greatest_.size() / 2;
  const auto rows = std::views::iota(std::size_t{0}, count);
  std::size_t row =
      std::ranges::partition_point(
          rows, [&](std::size_t i) { return key_of(first, rows_[i][first.slot]) < least_first; }) -
      rows.begin();
  for (; row < count; ++row) {
    // Up to the next stretch on the right that has such a row, and down to its first.
    std::size_t node = leaves + row;
    while (greatest_[node] < least_second) {
      node >>= std::countr_one(node);
      if (node++ == 0) return false;
    }
    while (node < leaves) node = 2 * node + (greatest_[2 * node] < least_second ? 1 : 0);
    row = node - leaves;
    if (row < count && visit(rows_[row])) return true;
  }
  return false;
}

}  // namespace varve
