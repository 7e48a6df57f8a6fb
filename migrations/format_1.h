#pragma once

#include "storage/base/thread_pool.h"
#include "storage/store/store.h"
#include "varve/options.h"

namespace varve {

/// Format 1 had a chunk for each key of an index, under the store key
///
///   'B' segment table key-columns first-time (8 bytes) part (4 bytes)
///
/// Its primary tables are sorted and encoded again, and the indexes are built anew from them. The
/// facts of a scheduled predicate move out of the waiting table. Of a program with choices only
/// the inputs are kept, from which its results are computed again.
void migrate_from_format_1(Store& store, ThreadPool& threads, const Options& options);

}  // namespace varve
