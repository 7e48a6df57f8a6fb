#pragma once

#include <fmt/format.h>
#include <rocksdb/status.h>

#include "storage/value/encoding.h"
#include "varve/error.h"

namespace varve {

/// Throws Error::Kind::Database for a failure.
inline void check(const rocksdb::Status& status) {
  if (status.ok()) return;
  if (status.IsCorruption() || status.IsPathNotFound()) throw_damaged(status.ToString());
  throw Error(Error::Kind::Database,
              fmt::format("{}: {}", status.IsNoSpace() ? "the disk is full" : "storage failed",
                          status.ToString()));
}

}  // namespace varve
