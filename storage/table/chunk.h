#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "storage/table/table.h"

/// A chunk holds consecutive rows of one series, column by column. It needs nothing but its
/// schema to be read. Ints are as in encoding.h, packed columns as in packing.h.
///
///   count, first time, last time - first time       ints
///   if count is 1:  each slot that is neither time nor key, encoded
///   otherwise:      the gaps between the times      packed
///                   for each such slot, its size in bytes (an int), and then by its type
///     int, time, duration, bool    the values, packed
///     float                        d, then packed: the values times 10^d, or their bits if d = -1
///     text, host, compound         n; the sizes of the n distinct values, packed; their bytes;
///                                  each row's number among them, packed
///     T?                           1 for each value and 0 for each null, packed; the values as T
///
/// A chunk is keyed by its first time. A time point too large for one chunk begins a chunk of its
/// own and goes on in further *parts*, so part 0 at or before a time is the first to hold it.
namespace varve {

/// Bit n is slot n. The last bit stands for all slots from 63 on.
using SlotMask = std::uint64_t;
inline constexpr SlotMask kAllSlots = ~SlotMask{0};

struct ChunkHeader {
  std::size_t count = 0;
  TimeRange times;
};

ChunkHeader read_chunk_header(std::string_view chunk);

/// An index's chunks are small because a lookup decodes a whole one.
inline std::size_t chunk_capacity(const Table& table) { return table.key.empty() ? 4096 : 512; }

/// Whether a chunk is worth rewriting to join it with its neighbour.
inline bool is_small_chunk(const Table& table, const ChunkHeader& header, std::size_t bytes) {
  return header.count < chunk_capacity(table) / 8 && bytes < (16 << 10);
}

/// How many of these rows, which are in time order, the next chunk takes.
std::size_t cut_chunk(const Table& table, const Word* rows, std::size_t count);

void encode_chunk(const Table& table, const Word* rows, std::size_t count, std::string& out);

/// Appends the rows to `out`. Key slots are left 0, and so may be those not in `slots`. Malformed
/// bytes throw Error::Kind::Database.
void decode_chunk(const Table& table, std::string_view chunk, Pool& pool, Rows& out,
                  SlotMask slots = kAllSlots);

}  // namespace varve
