#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "storage/store/store.h"

/// The format version, and the steps that bring an older database up to it.
namespace varve {

inline constexpr int kFormat = 1;

/// From format `from` to the next.
struct Migration {
  int from = 0;
  std::string summary;
  /// Writes into the open commit, and may spill. It must not commit: the step is committed
  /// together with its version, so it has either happened or not.
  std::function<void(Store&)> apply;
};

/// One for each format before kFormat, in order.
std::span<const Migration> migrations();

int stored_format(const StoreView& store);
void set_stored_format(Store& store, int format);

/// Throws, having read only the FORMAT file, if the database is newer than `known`.
void refuse_newer(const Folder& folder, int known = kFormat);

/// Runs the steps that are still due, so it also finishes a migration that was cut off. The caller
/// holds the lock. Returns their summaries.
std::vector<std::string> migrate(Folder& folder, Store& store,
                                 std::span<const Migration> steps = migrations());

}  // namespace varve
