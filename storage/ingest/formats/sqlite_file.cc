#include "storage/ingest/formats/sqlite_file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "storage/ingest/formats/sqlite_schema.h"
#include "storage/ingest/stream/file_kind.h"
#include "storage/ingest/stream/source.h"
#include "varve/error.h"

namespace varve {
namespace {

bool may_write(const std::filesystem::path& path) {
  return faccessat(AT_FDCWD, path.c_str(), W_OK, AT_EACCESS) == 0;
}

std::string file_uri(const std::filesystem::path& absolute) {
  std::string uri = "file:";
  for (const char c : absolute.native()) {
    uri += c == '%' ? "%25" : c == '?' ? "%3f" : c == '#' ? "%23" : std::string(1, c);
  }
  return uri;
}

}  // namespace

SqliteFile::SqliteFile(const std::string& path) : label_(file_label(path)) {
  std::error_code error;
  path_ = std::filesystem::canonical(path, error);
  if (error) check(SQLITE_CANTOPEN);
  const auto beside = [&](const char* suffix) {
    return std::filesystem::exists(path_.string() + suffix, error);
  };
  const Stamp before = stamp();
  const bool has_log = beside("-wal");
  if (has_log ? beside("-shm") : file_kind(path_) != FileKind::SqliteWal) {
    open(SQLITE_OPEN_READONLY);
  } else if (has_log) {
    unguarded_ = before;
    open(SQLITE_OPEN_READONLY);
    keep_index_in_memory();
  } else if (may_write(path_) && may_write(path_.parent_path())) {
    open(SQLITE_OPEN_READWRITE);
    check(sqlite3_exec(get(), "PRAGMA query_only = ON", nullptr, nullptr, nullptr));
  } else {
    unguarded_ = before;
    open(SQLITE_OPEN_READONLY, "?immutable=1");
  }
}

SqliteFile::Stamp SqliteFile::stamp() const {
  std::error_code gone;
  return {std::filesystem::last_write_time(path_, gone), std::filesystem::file_size(path_, gone)};
}

void SqliteFile::open(int flags, std::string_view parameters) {
  sqlite3* database = nullptr;
  const std::string uri = file_uri(path_).append(parameters);
  const int status = sqlite3_open_v2(uri.c_str(), &database,
                                     flags | SQLITE_OPEN_URI | SQLITE_OPEN_PRIVATECACHE, nullptr);
  database_.reset(database);
  check(status);
  check(confine_schema(database));
}

/// SQLite does that in exclusive mode, whose lock a read-only file cannot take. A shared lock in
/// its place still respects a writer that is itself in that mode. SQLite's VFS without locks would
/// not, and would drop the host's locks when it closes.
void SqliteFile::keep_index_in_memory() {
  sqlite3_file* file = nullptr;
  check(sqlite3_file_control(get(), "main", SQLITE_FCNTL_FILE_POINTER, &file));
  locking_ = {*file->pMethods, file->pMethods->xLock};
  locking_.methods.xLock = [](sqlite3_file* self, int level) {
    const auto& locking = *reinterpret_cast<const Locking*>(self->pMethods);
    return locking.real_lock(self, std::min(level, SQLITE_LOCK_SHARED));
  };
  file->pMethods = &locking_.methods;
  check(sqlite3_db_config(get(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr));
  check(sqlite3_exec(get(), "PRAGMA locking_mode = EXCLUSIVE", nullptr, nullptr, nullptr));
}

void SqliteFile::check(int status) const {
  if (status == SQLITE_OK) return;
  throw Error(Error::Kind::Data, fmt::format("{}: {}", label_, sqlite3_errstr(status)));
}

}  // namespace varve
