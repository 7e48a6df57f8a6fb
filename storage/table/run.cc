#include "storage/table/run.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "storage/base/assert.h"
#include "storage/base/prefetch.h"
#include "storage/base/sizes.h"
#include "storage/table/row_order.h"

namespace varve {
namespace {

Run joined(std::vector<Run> runs) {
  if (runs.size() == 1) return std::move(runs[0]);
  Run all;
  for (Run& run : runs) add_to(all, std::move(run));
  return all;
}

bool same_in(const Slots& slots, const Word* a, const Word* b) {
  Word difference = 0;
  for (const std::uint32_t slot : slots) difference |= a[slot] ^ b[slot];
  return difference == 0;
}

Rows gather_distinct(const Table& table, const Word* rows, std::span<const std::uint32_t> order,
                     LeastRepeat* repeat) {
  constexpr std::size_t kAhead = 32;
  const std::size_t width = table.schema->width();
  Rows gathered(width);
  gathered.resize_for_overwrite(order.size());
  Word* out = nullptr;
  std::size_t kept = 0;
  for (std::size_t i = 0; i < order.size(); ++i) {
    if (i + kAhead < order.size()) {
      prefetch(rows + order[i + kAhead] * width);
      prefetch(rows + order[i + kAhead] * width + width - 1);
    }
    const Word* row = rows + order[i] * width;
    if (out != nullptr && same_in(table.order, out, row)) {
      if (table.count_slot) out[*table.count_slot] += row[*table.count_slot];
      // The rows ascend, so no later repeat is less.
      if (repeat != nullptr) std::exchange(repeat, nullptr)->note(*table.schema, row);
      continue;
    }
    out = gathered[kept++];
    for (std::size_t slot = 0; slot < width; ++slot) out[slot] = row[slot];
  }
  gathered.resize(kept);
  return gathered;
}

void prefetch_blobs(const Table& table, const Word* rows, std::size_t count) {
  const std::size_t width = table.schema->width();
  for (const std::uint32_t slot : table.order) {
    if (!table.schema->slot_type(slot)->blob()) continue;
    for (const Word* value = rows + slot; value < rows + count * width; value += width) {
      if (!is_inline(*value) && *value != kNull) prefetch_bytes(*value);
    }
  }
}

/// The size of the next share of `count` rows for a thread. It stays in the cache while it is
/// encoded, and makes two chunks that are nearly full.
std::size_t next_share(std::size_t count) {
  const std::size_t shares = (count - 1) / (2 * sizes.chunk - sizes.chunk / 16) + 1;
  return (count - 1) / shares + 1;
}

/// The rows from `low` up to `end` of the chunks that may have any.
struct MergeRange {
  std::string_view low;
  std::optional<std::string_view> end;
  std::vector<std::size_t> chunks;
  bool is_lone = false;  ///< It is all of one chunk.
};

/// Decoded, a row takes its words several times over, and a blob may have been compressed.
std::size_t weight_of(const Table& table, const LooseChunk& chunk) {
  return chunk.header.count * (table.schema->width() + 6) * sizeof(Word) + 4 * chunk.bytes.size();
}

std::vector<MergeRange> divide(const Table& table, const Pile& pile, const WriteContext& context) {
  std::vector<std::size_t> by_low(pile.size());
  std::iota(by_low.begin(), by_low.end(), 0);
  std::ranges::stable_sort(
      by_low, {}, [&](std::size_t i) -> auto& { return pile[i].low; });

  std::vector<MergeRange> ranges;
  std::string_view reach;  // The greatest `high` so far.
  std::size_t rows = 0;
  std::size_t weight = 0;
  for (const std::size_t i : by_low) {
    const LooseChunk& chunk = pile[i];
    const bool apart = ranges.empty() || reach < chunk.low;
    const bool full = rows >= sizes.merge_range || weight >= context.sort_memory();
    if (apart || (full && ranges.back().low < chunk.low)) {
      MergeRange range{.low = chunk.low, .is_lone = apart};
      if (!apart) {
        ranges.back().end = chunk.low;
        ranges.back().is_lone = false;
        std::ranges::copy_if(ranges.back().chunks, std::back_inserter(range.chunks),
                             [&](std::size_t earlier) { return pile[earlier].high >= chunk.low; });
      }
      ranges.push_back(std::move(range));
      rows = weight = 0;
    } else {
      ranges.back().is_lone = false;
    }
    ranges.back().chunks.push_back(i);
    reach = std::max<std::string_view>(reach, chunk.high);
    rows += chunk.header.count;
    weight += weight_of(table, chunk);
  }
  return ranges;
}

/// A range has a chunk of every run that overlaps it, and with rows in no order that is all runs.
/// Returns into how many parts the pile must be cut, so that those chunks fit the memory.
std::size_t parts_to_merge_first(const Table& table, const Pile& pile,
                                 const std::vector<MergeRange>& ranges,
                                 const WriteContext& context) {
  constexpr std::size_t kMostParts = 16;
  // However small the budget is, a few dozen ordinary chunks are not worth another pass.
  const std::size_t allowed = std::max(2 * context.sort_memory(), 4096 * sizes.chunk);
  std::size_t heaviest = 0;
  for (const MergeRange& range : ranges) {
    if (range.chunks.size() <= kMostParts) continue;
    std::size_t weight = 0;
    for (const std::size_t i : range.chunks) weight += weight_of(table, pile[i]);
    heaviest = std::max(heaviest, weight);
  }
  return heaviest <= allowed ? 1 : std::min(2 * heaviest / allowed + 1, kMostParts);
}

Run merge_range(const Table& table, const Pile& pile, MergeRange& range, WriteContext& context,
                LeastRepeat* repeat) {
  // In the pile's order an index's series are in time order, which makes them cheap to sort.
  std::ranges::sort(range.chunks);
  Batch batch{{}, Rows(table.schema->width())};
  for (const std::size_t i : range.chunks) {
    ChunkReader chunk(table, pile[i].bytes.copy());
    RowRange rows = chunk.all();
    if (pile[i].low < range.low) rows.first = chunk.lower_bound(range.low, rows);
    if (range.end && pile[i].high >= *range.end) rows.end = chunk.lower_bound(*range.end, rows);
    chunk.append(rows, kAllSlots, batch.pool, batch.rows);
  }
  return make_run(table, batch.rows[0], batch.rows.size(), context, repeat);
}

}  // namespace

void LeastRepeat::note(const Schema& schema, const Word* row) {
  std::string encoded = encode_row(schema, row);
  const std::lock_guard lock(mutex_);
  if (!row_ || encoded < *row_) row_ = std::move(encoded);
}

std::optional<std::string> LeastRepeat::take() {
  const std::lock_guard lock(mutex_);
  return std::exchange(row_, std::nullopt);
}

std::uint64_t count_rows(const Pile& pile) {
  std::uint64_t rows = 0;
  for (const LooseChunk& chunk : pile) rows += chunk.header.count;
  return rows;
}

void append_chunks(const Table& table, const Word* rows, std::size_t count, WriteContext* context,
                   Run& run) {
  const std::size_t width = table.schema->width();
  for (std::size_t i = 1; kAuditing && i < count; ++i) {
    VARVE_ASSERT(table.encode_in_order(rows + (i - 1) * width) <
                 table.encode_in_order(rows + i * width));
  }
  prefetch_blobs(table, rows, count);
  const auto bound = [&](const Word* row) {
    return std::string(as_bound(table.encode_in_order(row)));
  };
  while (count > 0) {
    const std::size_t taken = cut_chunk(table, rows, count);
    std::string chunk = encode_chunk(table, rows, taken);
    run.push_back({read_chunk_header(chunk), bound(rows), bound(rows + (taken - 1) * width),
                   context != nullptr ? context->set_aside(std::move(chunk))
                                      : SpillableBytes(std::move(chunk))});
    rows += taken * width;
    count -= taken;
  }
}

Run make_run(const Table& table, const Word* rows, std::size_t count, WriteContext& context,
             LeastRepeat* repeat) {
  const std::size_t width = table.schema->width();
  const bool is_ready = table.key.empty() && is_sorted_and_distinct(table, rows, count);
  const std::vector<std::uint32_t> order =
      is_ready ? std::vector<std::uint32_t>() : sorted_order(table, rows, count, context.threads);
  std::vector<RowRange> shares;
  for (std::size_t first = 0; first < count; first = shares.back().end) {
    std::size_t end = first + next_share(count - first);
    // Equal rows must go in one share.
    const auto row = [&](std::size_t i) { return rows + order[i] * width; };
    while (!is_ready && end < count && same_in(table.order, row(end - 1), row(end))) ++end;
    shares.push_back({first, end});
  }
  std::vector<Run> runs(shares.size());
  context.threads.for_each(shares.size(), [&](std::size_t i, std::size_t) {
    const RowRange share = shares[i];
    if (is_ready)
      return append_chunks(table, rows + share.first * width, share.size(), &context, runs[i]);
    const Rows distinct = gather_distinct(table, rows, {&order[share.first], share.size()}, repeat);
    append_chunks(table, distinct[0], distinct.size(), &context, runs[i]);
  });
  return joined(std::move(runs));
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): its chunks are moved out.
Run make_run(const Table& table, Pile pile, WriteContext& context, LeastRepeat* repeat) {
  const auto may_overlap = [](const LooseChunk& a, const LooseChunk& b) { return a.high >= b.low; };
  if (std::ranges::adjacent_find(pile, may_overlap) == pile.end()) return pile;

  std::vector<MergeRange> ranges = divide(table, pile, context);
  if (const std::size_t parts = parts_to_merge_first(table, pile, ranges, context); parts > 1) {
    Pile longer_runs;
    const auto border = [&](std::size_t part) {
      return std::make_move_iterator(pile.begin() + pile.size() * part / parts);
    };
    for (std::size_t part = 0; part < parts; ++part)
      add_to(longer_runs, make_run(table, Pile(border(part), border(part + 1)), context, repeat));
    pile = std::move(longer_runs);
    ranges = divide(table, pile, context);
  }
  std::vector<Run> runs(ranges.size());
  context.threads.for_each(ranges.size(), [&](std::size_t i, std::size_t) {
    if (ranges[i].is_lone) return;
    context.poll();
    runs[i] = merge_range(table, pile, ranges[i], context, repeat);
  });
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    if (ranges[i].is_lone) runs[i].push_back(std::move(pile[ranges[i].chunks[0]]));
  }
  return joined(std::move(runs));
}

}  // namespace varve
