#pragma once

#include "storage/store/store.h"
#include "varve/options.h"

namespace varve {

/// The older formats have no fingerprints. This gives the derived tables of a program without
/// choices that of today's compiler, which is right for as long as
/// tests/unit/engine/migrations_test.cc passes. The results of any other are computed again.
/// Returns whether it has done so.
bool vouch_for_tables(Store& store, const Options& options);

/// Format 2 kept the search of a program without `partition by` under a key of its own.
void migrate_from_format_2(Store& store, ThreadPool& threads, const Options& options);

}  // namespace varve
