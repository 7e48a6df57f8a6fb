#pragma once

#include <span>

#include "storage/table/extent.h"
#include "storage/table/merge.h"

namespace varve {

/// Makes indexes follow a change of their primary table. `changed` are the rows, within `times`,
/// that it has really gained or lost. Their bounds are not looked at.
///
/// Rows of times that a generation covers change that generation in place. The others become new
/// generations, sorted piece by piece on all threads, unless they are few enough to join the one
/// before. Generations of like size are merged, so their number grows with the logarithm of the
/// rows, and so does the number of times that a row is rewritten.
void update_indexes(SegmentId segment, const Table& primary, std::span<const Table* const> indexes,
                    Extent& extent, const Run& changed, TimeRange times, Direction direction,
                    WriteContext& context);

}  // namespace varve
