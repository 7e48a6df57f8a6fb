#pragma once

#include "engine/state/ledger.h"
#include "storage/base/thread_pool.h"
#include "varve/options.h"

namespace varve {

/// What an operation that writes has to work with. Its changes to the ledger and to the store
/// become one commit.
struct Transaction {
  Ledger& ledger;
  Store& store;
  ThreadPool& threads;
  const Options& options;
};

}  // namespace varve
