#pragma once

#include <sqlite3.h>

#include <filesystem>
#include <memory>
#include <optional>
#include <string>

namespace varve {

/// A connection that reads somebody else's SQLite file, and leaves its folder as it found it.
///
/// A database in WAL mode needs two files beside it, the log (`-wal`) and its index (`-shm`).
/// SQLite creates them even to read, and only a connection that may write removes them again.
///
///   beside the database   may write   the connection
///   both                              is read-only, and shares them
///   no log                yes         is read-write, so that it clears up; it changes nothing
///   no log                no          takes the file for immutable
///   the log alone                     is read-only, with an index in its own memory
///
/// A writer that comes along cannot see the last two, so their rows count only if `changed()` is
/// false afterwards.
class SqliteFile {
 public:
  /// Throws Error::Kind::Data.
  explicit SqliteFile(const std::string& path);
  SqliteFile(const SqliteFile&) = delete;
  SqliteFile& operator=(const SqliteFile&) = delete;

  sqlite3* get() const { return database_.get(); }
  /// Whether the file was written to while nothing kept writers off.
  bool changed() const { return unguarded_ && *unguarded_ != stamp(); }

 private:
  using Stamp = std::pair<std::filesystem::file_time_type, std::uintmax_t>;
  /// The methods of the database's file, but for one. SQLite is given a pointer to `methods`.
  struct Locking {
    sqlite3_io_methods methods;
    decltype(sqlite3_io_methods::xLock) real_lock;
  };

  Stamp stamp() const;
  void open(int flags, std::string_view parameters = "");
  void keep_index_in_memory();
  void check(int status) const;

  std::string label_;
  std::filesystem::path path_;  // With links resolved, since the log lies beside the real file.
  std::optional<Stamp> unguarded_;
  Locking locking_{};
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_{nullptr, sqlite3_close};
};

}  // namespace varve
