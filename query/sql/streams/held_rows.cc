#include "query/sql/streams/held_rows.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "storage/base/assert.h"

namespace varve::sql {

std::vector<std::size_t> list_slots(const Schema& schema, SlotMask slots) {
  std::vector<std::size_t> listed = {0};
  for (std::size_t slot = 1; slot < schema.width(); ++slot) {
    if ((slots & slot_bit(slot)) != 0) listed.push_back(slot);
  }
  return listed;
}

HeldRows::HeldRows(const Schema& schema, SlotMask slots, Resources& resources)
    : schema_(schema),
      slots_(list_slots(schema, slots)),
      resources_(resources),
      rows_(slots_.size()),
      copy_(slots_.size()) {}

void HeldRows::expect(double rows) {
  const std::size_t most = resources_.memory_left / row_bytes();
  rows_.reserve(static_cast<std::size_t>(std::min(rows, static_cast<double>(most))));
}

bool HeldRows::add(const Word* row) {
  // Always granted, so that a spent budget does not send every handful of rows to a file.
  constexpr std::size_t kFreeBytes = 64 << 10;
  for (std::size_t i = 0; i < slots_.size(); ++i) {
    copy_[i] = copy_to(pool_, schema_.slot_type(slots_[i]), row[slots_[i]]);
  }
  const std::size_t bytes = std::max((size_ + 1) * row_bytes() + pool_.memory(), kFreeBytes);
  const std::size_t more = bytes - kFreeBytes - charged_;
  if (more > resources_.memory_left || size_ == INT32_MAX) return false;
  resources_.memory_left -= more;
  charged_ += more;
  rows_.append(copy_.data());
  ++size_;
  return true;
}

void HeldRows::clear() {
  if (charged_ > 0) rows_ = Rows(slots_.size());
  resources_.memory_left += std::exchange(charged_, 0);
  rows_.clear();
  pool_.clear();
  size_ = 0;
}

std::size_t HeldRows::place_of(std::size_t slot) const {
  const auto place = std::ranges::find(slots_, slot);
  VARVE_ASSERT(place != slots_.end());
  return place - slots_.begin();
}

void HeldRows::restore(std::uint32_t index, Word* row) const {
  VARVE_ASSERT(index < size_);
  const Word* held = rows_[index];
  for (const std::size_t slot : slots_) row[slot] = *held++;
}

std::vector<std::uint32_t> order_by_group(const std::vector<std::uint32_t>& groups,
                                          std::size_t count, std::vector<std::uint32_t>& starts) {
  starts.assign(count + 1, 0);
  for (const std::uint32_t group : groups) ++starts[group];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<std::uint32_t> order(groups.size());
  for (auto i = static_cast<std::uint32_t>(groups.size()); i-- > 0;) order[--starts[groups[i]]] = i;
  return order;
}

}  // namespace varve::sql
