#include "storage/table/pieces.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "storage/base/assert.h"
#include "storage/base/sizes.h"

namespace varve {
namespace {

/// Counts the rows that the piece takes, and narrows its times to theirs.
Piece measured(const Table& primary, Piece piece) {
  const TimeRange wanted = std::exchange(piece.times, kNoTime);
  for (const LooseChunk& loose : piece.chunks) {
    ChunkHeader taken = loose.header;
    if ((taken.times & wanted) != taken.times) {
      ChunkReader chunk(primary, loose.bytes.copy());
      const RowRange rows = chunk.within(wanted, chunk.all());
      if (rows.empty()) continue;
      taken = {rows.size(), {chunk.time(rows.first), chunk.time(rows.end - 1)}};
    }
    piece.facts += taken.count;
    piece.times = piece.times | taken.times;
  }
  return piece;
}

}  // namespace

void cut_pieces(const Table& primary, const Table& index, const Run& rows, TimeRange times,
                const WriteContext& context, std::vector<Piece>& pieces) {
  if (times.empty()) return;
  const auto first = std::ranges::partition_point(
      rows, [&](const LooseChunk& chunk) { return chunk.header.times.last < times.first; });
  const auto end = std::ranges::partition_point(
      rows, [&](const LooseChunk& chunk) { return chunk.header.times.first <= times.last; });
  // A row takes its words and what the sort adds, and its blobs may have been compressed.
  const auto share_of_piece = [&](const LooseChunk& chunk) {
    const auto count = static_cast<double>(chunk.header.count);
    const double bytes = count * static_cast<double>((index.schema->width() + 5) * sizeof(Word)) +
                         static_cast<double>(2 * chunk.bytes.size());
    return std::max(count / static_cast<double>(sizes.piece),
                    bytes / static_cast<double>(context.sort_memory() + 1));
  };
  double total = 0;
  for (auto chunk = first; chunk < end; ++chunk) total += share_of_piece(*chunk);
  const double even = total / std::ceil(total);

  double filled = 0;
  for (auto start = first, chunk = first; chunk < end;) {
    filled += share_of_piece(*chunk++);
    // Pieces that share a time must be merged again, so a cut between two times is worth a wait.
    const bool at_border =
        chunk < end && (chunk - 1)->header.times.last < chunk->header.times.first;
    if (chunk < end && filled < (at_border ? even : 1.25 * even)) continue;
    const Piece piece = measured(primary, {&index, {std::exchange(start, chunk), chunk}, times});
    if (piece.facts > 0) pieces.push_back(piece);
    filled = 0;
  }
}

Run PieceSorter::next() {
  context_.poll();
  if (sorting_.empty() && unsorted_.front().facts < sizes.slice) {
    return sort(std::exchange(unsorted_, unsorted_.subspan(1)).front());
  }
  // One more than there are threads, so that none is idle while the caller writes.
  for (; !unsorted_.empty() && sorting_.size() <= context_.threads.threads();
       unsorted_ = unsorted_.subspan(1)) {
    sorting_.push_back(
        context_.threads.start([this, &piece = unsorted_.front()] { return sort(piece); }));
  }
  Run run = sorting_.front().get();
  sorting_.pop_front();
  return run;
}

Run PieceSorter::sort(const Piece& piece) const {
  const Table& index = *piece.index;
  SlotMask slots = 0;
  for (const std::uint32_t slot : index.order) slots |= slot_bit(slot);
  Batch batch{{}, Rows(primary_.schema->width())};
  batch.rows.reserve(piece.facts);
  for (const LooseChunk& loose : piece.chunks) {
    ChunkReader chunk(primary_, loose.bytes.copy());
    const std::size_t start = batch.rows.size();
    chunk.append(chunk.within(piece.times, chunk.all()), slots, batch.pool, batch.rows);
    for (std::size_t i = start, end = batch.rows.size(); index.count_slot && i < end; ++i) {
      batch.rows[i][*index.count_slot] = 1;
    }
  }
  VARVE_ASSERT(batch.rows.size() == piece.facts);
  WriteContext in_memory(context_.store, context_.threads, {.memory = SIZE_MAX});
  return make_run(index, batch.rows[0], piece.facts, in_memory);
}

}  // namespace varve
