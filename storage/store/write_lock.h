#pragma once

#include <filesystem>
#include <optional>
#include <string_view>

#include "storage/store/file.h"

namespace varve {

/// An exclusive flock(2) on a file, held until this object goes or its process dies.
///
/// A forked child would share the lock through its copy of the descriptor, and keep it after the
/// parent has gone. So each child closes those copies as it starts.
class WriteLock {
 public:
  explicit WriteLock(const std::filesystem::path& path);
  WriteLock(const WriteLock&) = delete;
  ~WriteLock();

  /// If it gets the lock, it writes `holder` into the file for those who then fail to.
  bool try_lock(std::string_view holder);

 private:
  static void close_all_in_child();

  std::optional<File> file_;  // Empty in a forked child.
};

}  // namespace varve
