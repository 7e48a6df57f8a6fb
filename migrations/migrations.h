#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "storage/base/thread_pool.h"
#include "storage/store/format.h"
#include "varve/options.h"

/// The steps that bring an older database up to the current format.
namespace varve {

/// From format `from` to the next.
struct Migration {
  int from = 0;
  std::string summary;
  /// Writes into the open commit, and may spill. It must not commit: the step is committed
  /// together with its version, so it has either happened or not.
  std::function<void(Store&, ThreadPool&, const Options&)> apply;
};

/// One for each format before kFormat, in order.
std::span<const Migration> migrations();

/// Runs the steps that are still due, so it also finishes a migration that was cut off. The caller
/// holds the lock. Returns their summaries.
std::vector<std::string> migrate(Folder& folder, Store& store, ThreadPool& threads,
                                 const Options& options, std::span<const Migration> steps);

inline std::vector<std::string> migrate_to_current(Folder& folder, Store& store,
                                                   ThreadPool& threads, const Options& options) {
  return migrate(folder, store, threads, options, migrations());
}

}  // namespace varve
