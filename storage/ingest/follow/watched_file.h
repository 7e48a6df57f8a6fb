#pragma once

#include <sys/stat.h>

#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "storage/ingest/follow/bookmark.h"
#include "storage/ingest/stream/source.h"

namespace varve {

/// A file or a pipe that keeps its identity when it is renamed.
class WatchedFile {
 public:
  /// What a source may read, and what it has found.
  struct Window {
    std::size_t* allowance = nullptr;  ///< Bytes, which it counts down. Null is no limit.
    bool ends = false;                 ///< The file is taken to be finished.
    bool was_truncated = false;        ///< It then only stalls, so that half a record stays half.
  };

  /// It keeps the bookmark's path up to date.
  WatchedFile(Bookmark& bookmark, bool is_pipe) : mark_(bookmark), is_pipe_(is_pipe) {}

  bool is_pipe() const { return is_pipe_; }
  bool is(const struct stat& file) const {
    return file.st_ino == mark_.inode && file.st_dev == mark_.device;
  }

  /// Finds the file and notes its size. False if it is gone.
  bool look();
  /// Whether a look has found it changed since the last call.
  bool take_news() { return std::exchange(has_news_, false); }
  bool has_news() const { return has_news_; }
  bool is_deleted() const { return file_ && status_.st_nlink == 0; }
  std::uint64_t size() const { return status_.st_size; }
  bool is_empty() const { return status_.st_size == 0; }
  /// In nanoseconds since 1970.
  Word modified() const {
    return status_.st_mtim.tv_sec * Word{1'000'000'000} + status_.st_mtim.tv_nsec;
  }
  bool has_rested(std::chrono::seconds time) const;

  /// Reads from the start up to the size at the latest look. The window must outlive it. Null if
  /// the file has just moved. Throws DecodeFault if it cannot be opened.
  std::unique_ptr<ByteSource> bytes(Window& window);
  bool is_open() const { return file_.has_value(); }
  int descriptor() const { return file_.value().descriptor(); }
  /// No source may be left.
  void close() { file_.reset(); }

 private:
  bool find_again(struct stat& status);
  bool is_of_same_birth(const std::string& path) const;

  Bookmark& mark_;
  bool is_pipe_;
  std::optional<InputFile> file_;
  struct stat status_ {};
  bool has_news_ = true;
};

}  // namespace varve
