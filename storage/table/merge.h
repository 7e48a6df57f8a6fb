#pragma once

#include "storage/table/run.h"
#include "storage/table/sequence.h"

namespace varve {

/// The rows that were not in a table and now are, or the reverse.
struct Changed {
  std::uint64_t rows = 0;
  TimeRange times = kNoTime;

  void operator+=(const Changed& more) { *this = {rows + more.rows, times | more.times}; }
};

enum class Direction : std::uint8_t { Add, Remove };

/// The one way in which a stored sequence gains or loses rows. In a table that counts, their counts
/// are added or subtracted. The rows that changed are appended to `changed`, unless that is null.
///
/// Only the chunks that change are rewritten, and a small chunk is topped up, so that many small
/// writes leave the sequence much as one large write would. No key is read after it has been
/// written, so the store may spill. A sequence that is known to be empty is not read at all.
Changed merge_into(const Sequence& sequence, Run run, Direction direction, WriteContext& context,
                   Run* changed = nullptr, bool is_empty = false);

/// Writes the chunks as they are into a sequence that is empty.
void write_sequence(const Sequence& sequence, Run run, WriteContext& context);

}  // namespace varve
