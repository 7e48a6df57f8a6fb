#include "storage/ingest/stream/file_kind.h"

#include <sqlite3.h>
#include <sys/stat.h>

#include <array>
#include <cstddef>
#include <filesystem>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

namespace varve {
namespace {

//   "SQLite format 3\0"   page size   write version   read version (2 means a write-ahead log)
//   16 bytes              2           1               1
using FileStart = std::array<char, 20>;

/// Reads through SQLite's own file layer, and takes no lock. A short file is padded with zeros.
std::optional<FileStart> read_through_sqlite(const std::string& path) {
  // That layer refuses a symbolic link.
  std::error_code error;
  const std::filesystem::path real = std::filesystem::canonical(path, error);
  if (error) return std::nullopt;
  sqlite3_vfs* const vfs = sqlite3_vfs_find("unix");
  const auto free_name = [](auto* name) { sqlite3_free_filename(name); };
  auto* const made = sqlite3_create_filename(real.c_str(), "", "", 0, nullptr);
  const std::unique_ptr<std::remove_pointer_t<decltype(made)>, decltype(free_name)> name(made);
  if (vfs == nullptr || !name) throw std::bad_alloc();

  std::vector<std::max_align_t> room(vfs->szOsFile / sizeof(std::max_align_t) + 1);
  auto* const file = reinterpret_cast<sqlite3_file*>(room.data());
  FileStart start{};
  int status =
      vfs->xOpen(vfs, name.get(), file, SQLITE_OPEN_MAIN_DB | SQLITE_OPEN_READONLY, nullptr);
  if (status == SQLITE_OK) status = file->pMethods->xRead(file, start.data(), start.size(), 0);
  if (file->pMethods != nullptr) file->pMethods->xClose(file);
  if (status != SQLITE_OK && status != SQLITE_IOERR_SHORT_READ) return std::nullopt;
  return start;
}

/// SQLite's file layer would not put off closing this one, so it goes by its name alone.
bool is_shared_memory(const std::string& path) {
  constexpr std::string_view kSuffix = "-shm";
  return path.ends_with(kSuffix) &&
         is_database(file_kind(path.substr(0, path.size() - kSuffix.size())));
}

/// Only a regular file is opened here: what was read from a pipe would be lost.
bool is_regular(const std::string& path, struct stat& status) {
  return path != "-" && stat(path.c_str(), &status) == 0 && S_ISREG(status.st_mode);
}

}  // namespace

FileKind file_kind(const std::string& path) {
  struct stat status {};
  if (!is_regular(path, status)) return FileKind::Other;
  if (is_shared_memory(path)) return FileKind::SqliteShm;
  const std::optional<FileStart> start = read_through_sqlite(path);
  if (!start) return FileKind::Other;
  // The size alone does not tell: the files of /proc have none.
  if (status.st_size == 0 && *start == FileStart{}) return FileKind::Empty;
  constexpr std::string_view kMagic("SQLite format 3\0", 16);
  if (std::string_view(start->data(), kMagic.size()) != kMagic) return FileKind::Other;
  return start->back() == 2 ? FileKind::SqliteWal : FileKind::Sqlite;
}

std::string first_bytes(const std::string& path) {
  struct stat status {};
  if (!is_regular(path, status) || is_shared_memory(path)) return {};
  const std::optional<FileStart> start = read_through_sqlite(path);
  return start ? std::string(start->data(), start->size()) : std::string();
}

}  // namespace varve
