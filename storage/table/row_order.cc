#include "storage/table/row_order.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <span>

#include "storage/base/assert.h"
#include "storage/base/prefetch.h"
#include "storage/base/sizes.h"
#include "storage/table/groups.h"

namespace varve {
namespace {

constexpr std::uint64_t kTopBit = std::uint64_t{1} << 63;
constexpr std::size_t kMostItemsToCount = 32;

/// A row, with a number that orders it by one column. Sorting those touches neither rows nor blobs.
struct Ranked {
  std::uint64_t rank;
  std::uint32_t row;
};

void radix_sort(std::span<Ranked> items) {
  const auto [least, greatest] = std::ranges::minmax(items, {}, &Ranked::rank);
  std::uint64_t varying = 0;
  for (Ranked& item : items) varying |= item.rank -= least.rank;
  const int digit_bits = items.size() < 8192 ? 8 : 11;
  const std::uint64_t mask = (std::uint64_t{1} << digit_bits) - 1;
  const auto spare = std::make_unique_for_overwrite<Ranked[]>(items.size());
  std::span<Ranked> from = items;
  std::span<Ranked> to(spare.get(), items.size());
  std::vector<std::uint32_t> starts(mask + 1);
  for (; varying != 0; std::swap(from, to)) {
    const int shift = std::countr_zero(varying);
    varying &= ~(mask << shift);
    std::ranges::fill(starts, 0);
    for (const Ranked& item : from) ++starts[item.rank >> shift & mask];
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), 0U);
    for (const Ranked& item : from) to[starts[item.rank >> shift & mask]++] = item;
  }
  if (from.data() != items.data()) std::ranges::copy(from, items.begin());
}

/// Counts for each item those that go before it. That is quadratic, but has no branch to
/// mispredict.
void sort_by_counting(std::span<Ranked> items) {
  std::array<Ranked, kMostItemsToCount> copy;
  std::array<std::uint8_t, kMostItemsToCount> ties{};
  std::ranges::copy(items, copy.begin());
  for (std::size_t i = 0; i < items.size(); ++i) {
    std::size_t place = 0;
    for (std::size_t j = 0; j < items.size(); ++j) place += copy[j].rank < copy[i].rank ? 1 : 0;
    place += ties[place]++;
    items[place] = copy[i];
  }
}

/// Afterwards the ranks tell only which items tie.
void sort_by_rank(std::span<Ranked> items) {
  constexpr std::size_t kItemsWorthRadix = 64;
  bool sorted = true;
  for (std::size_t i = 1; i < items.size(); ++i) {
    sorted &= items[i - 1].rank <= items[i].rank;
  }
  if (sorted) return;
  if (items.size() >= kItemsWorthRadix) return radix_sort(items);
  if (items.size() <= kMostItemsToCount) return sort_by_counting(items);
  std::ranges::sort(items, {}, &Ranked::rank);
}

/// Sorts by the first of some slots, each group of ties by the second, and so on.
class ColumnSort {
 public:
  ColumnSort(const Schema& schema, std::span<const std::uint32_t> slots, const Word* rows,
             ThreadPool* threads)
      : slots_(slots), rows_(rows), width_(schema.width()), threads_(threads) {
    for (const std::uint32_t slot : slots) types_.push_back(schema.slot_type(slot));
  }

  void sort(std::span<Ranked> items, std::size_t level = 0) const {
    for (; level < slots_.size() && items.size() > 1; ++level) {
      const bool exact = rank(items, level);
      sort_by_rank(items);
      if (!exact) settle_long_blobs(items, level);
      if (items.front().rank == items.back().rank) continue;
      if (level + 1 < slots_.size()) sort_ties(items, level + 1);
      return;
    }
  }

 private:
  const Word& value(const Ranked& item, std::size_t level) const {
    return rows_[item.row * width_ + slots_[level]];
  }

  /// Returns whether equal ranks mean equal values.
  bool rank(std::span<Ranked> items, std::size_t level) const {
    const Type* type = types_[level];
    if (type->blob()) return rank_blobs(items, level);
    const Word* column = rows_ + slots_[level];
    const std::size_t width = width_;
    for (Ranked& item : items)
      item.rank = static_cast<std::uint64_t>(column[item.row * width]) ^ kTopBit;
    if (type->kind != Kind::Float && !type->optional()) return true;
    const bool is_float = type->required()->kind == Kind::Float;
    for (Ranked& item : items) {
      const Word word = column[item.row * width];
      // A negative float's bits descend as its value ascends.
      item.rank ^= is_float ? static_cast<std::uint64_t>(word >> 63) >> 1 : 0;
      if (type->optional() && word == kNull) item.rank = 0;
    }
    return true;
  }

  /// A long blob is ranked by the seven bytes that follow those which all the blobs share.
  bool rank_blobs(std::span<Ranked> items, std::size_t level) const {
    bool all_inline = true;
    bool all_same = true;
    for (Ranked& item : items) {
      const Word word = value(item, level);
      item.rank = word == kNull ? 0 : inline_rank(word);
      all_inline &=
          static_cast<bool>(static_cast<int>(word == kNull) | static_cast<int>(is_inline(word)));
      all_same &= word == value(items[0], level);
    }
    if (all_inline || all_same) return true;

    std::optional<std::string_view> shared;
    for (std::size_t i = 0; i < items.size() && (!shared || !shared->empty()); ++i) {
      if (value(items[i], level) == kNull) continue;
      const std::string_view bytes = blob_bytes(value(items[i], level));
      shared = {bytes.begin(), std::ranges::mismatch(bytes, shared.value_or(bytes)).in1};
    }
    bool exact = true;
    for (Ranked& item : items) {
      if (value(item, level) == kNull) continue;
      const std::string_view rest = blob_bytes(value(item, level)).substr(shared.value().size());
      std::uint64_t bytes = 0;
      rest.size() >= 8 ? std::memcpy(&bytes, rest.data(), 8)
                       : std::memcpy(&bytes, rest.data(), rest.size());
      item.rank =
          (__builtin_bswap64(bytes) & ~0xFFULL) | (std::min<std::size_t>(rest.size(), 8) + 1);
      exact &= rest.size() < 8;
    }
    return exact;
  }

  /// Sorts the blobs whose ranks tie, and gives each different one a rank of its own.
  void settle_long_blobs(std::span<Ranked> items, std::size_t level) const {
    const auto before = [&](const Ranked& a, const Ranked& b) {
      return compare_encoded(types_[level], value(a, level), value(b, level)) < 0;
    };
    std::uint64_t next_rank = 0;
    for_each_tie(items, [&](std::span<Ranked> tie) {
      if (tie.size() > 1 && !std::ranges::is_sorted(tie, before)) std::ranges::sort(tie, before);
      for (std::size_t i = 0; i < tie.size(); ++i) {
        if (i == 0 || value(tie[i], level) != value(tie[i - 1], level)) ++next_rank;
        tie[i].rank = next_rank;
      }
    });
  }

  template <typename Visit>
  static void for_each_tie(std::span<Ranked> items, const Visit& visit) {
    for (std::size_t first = 0, end = 0; first < items.size(); first = end) {
      while (end < items.size() && items[end].rank == items[first].rank) ++end;
      visit(items.subspan(first, end - first));
    }
  }

  void sort_ties(std::span<Ranked> items, std::size_t level) const {
    const auto sort_each = [&](std::span<Ranked> some) {
      for_each_tie(some, [&](std::span<Ranked> tie) {
        if (tie.size() > 1) sort(tie, level);
      });
    };
    const std::size_t share = 8 * sizes.slice;
    if (threads_ == nullptr || items.size() < 2 * share) return sort_each(items);
    std::vector<std::span<Ranked>> shares;
    for (std::size_t end = 0; !items.empty(); items = items.subspan(end)) {
      end = std::min(share, items.size());
      while (end < items.size() && items[end].rank == items[end - 1].rank) ++end;
      shares.push_back(items.first(end));
    }
    threads_->for_each(shares.size(), [&](std::size_t i, std::size_t) { sort_each(shares[i]); });
  }

  std::span<const std::uint32_t> slots_;
  std::vector<const Type*> types_;
  const Word* rows_;
  std::size_t width_;
  ThreadPool* threads_;
};

std::vector<Ranked> sorted_items(const Table& table, const Word* rows, std::size_t count,
                                 ThreadPool* threads) {
  VARVE_ASSERT(count <= UINT32_MAX);
  std::vector<Ranked> items(count);
  for (std::uint32_t i = 0; i < count; ++i) items[i].row = i;
  ColumnSort(*table.schema, table.order, rows, threads).sort(items);
  return items;
}

/// The rows of an index arrive in time order, so grouping them by key is nearly all the work. Only
/// one row of each key has to be sorted, and within a key only the rows that share a time.
std::vector<std::uint32_t> order_by_key(const Table& table, const Word* rows, std::size_t count,
                                        ThreadPool& threads) {
  const std::size_t width = table.schema->width();
  const Groups groups = group_by_key(table.key, rows, count, width);
  std::vector<Ranked> heads(groups.all.size());
  for (std::uint32_t g = 0; g < heads.size(); ++g) heads[g].row = g;
  Schema keys;
  Slots key_slots;
  for (const std::uint32_t slot : table.key) {
    key_slots.push_back(keys.columns.size());
    keys.columns.push_back({"", table.schema->slot_type(slot)});
  }
  keys.timed = true;  // So that its columns begin at slot 0.
  ColumnSort(keys, key_slots, groups.keys.data(), &threads).sort(heads);

  const ColumnSort rest(*table.schema, std::span(table.order).subspan(table.key.size()), rows,
                        &threads);
  std::vector<std::uint32_t> order;
  order.reserve(count);
  std::vector<Ranked> series;
  std::vector<Groups::Group> sorted(heads.size());
  for (std::size_t i = 0; i < heads.size(); ++i) sorted[i] = groups.all[heads[i].row];
  for (std::size_t i = 0; i < sorted.size(); ++i) {
    prefetch(&groups.order[sorted[std::min(i + 16, sorted.size() - 1)].start]);
    const std::span members(&groups.order[sorted[i].start], sorted[i].size);
    if (sorted[i].ascends) {
      order.insert(order.end(), members.begin(), members.end());
      continue;
    }
    series.resize(members.size());
    for (std::size_t j = 0; j < members.size(); ++j) series[j].row = members[j];
    rest.sort(series);
    for (const Ranked& item : series) order.push_back(item.row);
  }
  return order;
}

}  // namespace

std::vector<std::uint32_t> sorted_order(const Table& table, const Word* rows, std::size_t count,
                                        ThreadPool& threads) {
  if (!table.key.empty()) return order_by_key(table, rows, count, threads);
  const std::vector<Ranked> items = sorted_items(table, rows, count, &threads);
  std::vector<std::uint32_t> order(count);
  std::ranges::transform(items, order.begin(), &Ranked::row);
  return order;
}

bool is_sorted_and_distinct(const Table& table, const Word* rows, std::size_t count) {
  const RowOrder order(table);
  const std::size_t width = table.schema->width();
  for (std::size_t i = 1; i < count; ++i) {
    if (order(rows + (i - 1) * width, rows + i * width) >= 0) return false;
  }
  return true;
}

void sort_unique(const Table& primary, Rows& rows) {
  const std::size_t count = rows.size();
  const std::size_t width = rows.width();
  if (is_sorted_and_distinct(primary, rows[0], count)) return;

  Rows sorted(width);
  sorted.resize_for_overwrite(count);
  std::size_t kept = 0;
  for (const Ranked& item : sorted_items(primary, rows[0], count, nullptr)) {
    const Word* row = rows[item.row];
    if (kept > 0 && equal_words(sorted[kept - 1], row, width)) continue;
    Word* out = sorted[kept++];
    for (std::size_t slot = 0; slot < width; ++slot) out[slot] = row[slot];
  }
  sorted.resize(kept);
  rows = std::move(sorted);
}

}  // namespace varve
