#pragma once

#include <filesystem>
#include <functional>
#include <memory>

#include "storage/store/write_lock.h"

namespace varve {

/// A database's folder:
///
///   FORMAT    says that this is a Varve database, and the newest format that may be inside
///   LOCK      locked by the one writer, who describes itself in it
///   COMMIT    the number of a commit that the store must have reached
///   store/    RocksDB
///   staging/  files of a commit in the making
class Folder {
 public:
  /// Throws, touching nothing, unless `path` is a database.
  explicit Folder(std::filesystem::path path);

  /// Makes a database at `path`, which must not exist or be empty. `fill` writes its first
  /// commit. Until that has returned there is no database, and trying again clears the remains.
  static void create(const std::filesystem::path& path, int format,
                     const std::function<void(const Folder&)>& fill);

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path store() const { return path_ / "store"; }
  std::filesystem::path staging() const { return path_ / "staging"; }

  int format() const { return format_; }
  void set_format(int format);

  /// Throws Error::Kind::Busy, naming the holder, once `keep_waiting` returns false.
  std::unique_ptr<WriteLock> lock(const std::function<bool()>& keep_waiting) const;

  /// RocksDB takes a cut-off manifest for a crash and silently goes back to an older commit.
  /// This number tells the two apart. It may lag, so it needs no sync.
  std::uint64_t least_commit() const;
  void set_least_commit(std::uint64_t number) const;

 private:
  Folder(std::filesystem::path path, int format) : path_(std::move(path)), format_(format) {}

  std::filesystem::path path_;
  int format_ = 0;
};

}  // namespace varve
