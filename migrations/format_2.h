#pragma once

#include "storage/store/store.h"
#include "varve/options.h"

namespace varve {

/// Format 2 kept the search of a program without `partition by` under this key, and brought it up
/// to date at each change of input. It becomes the entity with the empty key.
inline constexpr std::string_view kFormat2Search = "H";

/// The older formats have no fingerprints. This gives their derived tables that of today's
/// compiler, which is right for as long as tests/unit/engine/migrations_test.cc passes. Their
/// scripts get none, so a paused search takes its untried ways up from the earliest.
void vouch_for_tables(Store& store, const Options& options);

void migrate_from_format_2(Store& store, ThreadPool& threads, const Options& options);

}  // namespace varve
