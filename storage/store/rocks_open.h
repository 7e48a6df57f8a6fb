#pragma once

#include <rocksdb/db.h>

#include <memory>
#include <string>

/// RocksDB 7 hands a new database over in a raw pointer, and 11 only in a unique_ptr. These are
/// templates so that they can ask which this version has.
namespace varve {

template <typename Db, typename Open>
rocksdb::Status open_into(std::unique_ptr<Db>& db, const Open& open) {
  if constexpr (requires { Db::Open(rocksdb::Options(), std::string(), &db); }) {
    return open(&db);
  } else {
    Db* raw = nullptr;
    rocksdb::Status status = open(&raw);
    db.reset(raw);
    return status;
  }
}

template <typename Db>
rocksdb::Status open_to_write(const rocksdb::Options& options, const std::string& folder,
                              std::unique_ptr<Db>& db) {
  return open_into(db, [&](auto* out) { return Db::Open(options, folder, out); });
}

/// A secondary instance writes nothing but its info log, and rocks_options() silences that.
template <typename Db>
rocksdb::Status open_to_read(const rocksdb::Options& options, const std::string& folder,
                             std::unique_ptr<Db>& db) {
  return open_into(db,
                   [&](auto* out) { return Db::OpenAsSecondary(options, folder, folder, out); });
}

}  // namespace varve
