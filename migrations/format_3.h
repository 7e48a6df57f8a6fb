#pragma once

#include "storage/base/thread_pool.h"
#include "storage/records/records.h"
#include "storage/store/store.h"
#include "varve/options.h"

namespace varve {

/// Up to format 3, the bulk and each search were a tree of paths, whose facts lay in a tree of
/// segments. The bulk has one of each, and keeps its facts. A program with choices has a new
/// fingerprint, so its results are computed again from the inputs.
void migrate_from_format_3(Store& store, ThreadPool& threads, const Options& options);

/// The same for format 1, which stored each of these records on its own. It erases them. Returns
/// the bulk that they describe if there is only one path, and else one with no segment.
BulkRecord take_format_1_bulk(Store& store);

}  // namespace varve
