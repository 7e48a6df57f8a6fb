#pragma once

#include <deque>
#include <span>
#include <vector>

#include "storage/table/run.h"

namespace varve {

/// Rows of a primary table that one thread sorts into an index's order.
struct Piece {
  const Table* index;
  std::span<const LooseChunk> chunks;  ///< Of the primary table.
  TimeRange times;                     ///< Of the first and the last of their rows that it takes.
  std::uint64_t facts = 0;             ///< Never 0.
};

/// Cuts the rows of some times into pieces that fit a thread's share of the memory, and appends
/// those. `rows` must outlive them.
void cut_pieces(const Table& primary, const Table& index, const Run& rows, TimeRange times,
                const WriteContext& context, std::vector<Piece>& pieces);

/// Sorts pieces on other threads, a few ahead of the caller, who writes them meanwhile.
class PieceSorter {
 public:
  PieceSorter(const Table& primary, std::span<const Piece> pieces, WriteContext& context)
      : primary_(primary), unsorted_(pieces), context_(context) {}

  /// The chunks of each piece in turn. They are in memory.
  Run next();

 private:
  Run sort(const Piece& piece) const;

  const Table& primary_;
  std::span<const Piece> unsorted_;
  WriteContext& context_;
  std::deque<Task<Run>> sorting_;
};

}  // namespace varve
