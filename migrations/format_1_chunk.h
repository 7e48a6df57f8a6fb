#pragma once

#include <string_view>

#include "storage/value/schema.h"

namespace varve::format_1 {

/// Appends the rows of a primary table's chunk. They are in time order, and otherwise in any.
/// Ints are as in encoding.h, and packed lists as in packing.h.
///
///   count, first time, last time - first time       ints
///   if count is 1:  each slot but the time, encoded
///   otherwise:      the gaps between the times      packed
///                   for each slot but the time, its size in bytes (an int), and then by its type
///     int, time, duration, bool    the values, packed
///     float                        d, then packed: the values times 10^d, or their bits if d = -1
///     text, host, compound         n; the sizes of the n distinct values, packed; their bytes;
///                                  each row's number among them, packed
///     T?                           1 for each value and 0 for each null, packed; the values as T
void decode_chunk(const Schema& schema, std::string_view chunk, Pool& pool, Rows& out);

}  // namespace varve::format_1
