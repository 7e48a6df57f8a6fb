#pragma once

#include "storage/table/merge.h"

namespace varve {

/// merge_into() for Direction::Remove. No row moves from one stored chunk to another, so they are
/// rewritten on all threads.
Changed remove_from(const Sequence& sequence, const Run& run, WriteContext& context, Run* removed);

}  // namespace varve
