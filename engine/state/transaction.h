#pragma once

#include "engine/state/ledger.h"
#include "engine/state/progress.h"
#include "storage/base/thread_pool.h"
#include "storage/table/write_context.h"
#include "varve/options.h"

namespace varve {

/// What an operation that writes has to work with. Its changes to the ledger and to the store
/// become one commit.
struct Transaction {
  Ledger& ledger;
  Store& store;
  ThreadPool& threads;
  const Options& options;

  /// For a change of tables that reports its progress, and that may be cancelled.
  WriteContext::Options write_options(bool spills) const {
    return {options.memory, spills,
            [&given = options] { report_progress(given, {Progress::Stage::Storing}); }};
  }
};

}  // namespace varve
