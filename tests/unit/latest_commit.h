#pragma once

#include "storage/store/commit_reader.h"

namespace varve {

inline StoreView read_latest(const Folder& folder, const StoreOptions& options) {
  return CommitReader(folder, options).read().latest.view();
}

}  // namespace varve
