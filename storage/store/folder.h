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
///   SIGNALS   empty; processes lock its bytes to tell each other what they do (write_lock.h)
///   COMMIT    the number of a commit that the store must have reached
///   JOURNAL   the small commits of a writer that has not closed (journal.h)
///   store/    RocksDB, and while its last commit is interim a HeldManifest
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
  std::filesystem::path journal() const { return path_ / "JOURNAL"; }
  std::filesystem::path staging() const { return path_ / "staging"; }

  int format() const { return format_; }
  void set_format(int format);

  /// If another has it, this throws Error::Kind::Busy and names that one, unless it `waits` or some
  /// writer yields. While it waits it calls `poll`, which may throw.
  void acquire(WriteLock& lock, bool waits, const std::function<void()>& poll) const;
  bool has_signal(Signal signal) const { return WriteLock::is_set_by_any(path_, signal); }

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
