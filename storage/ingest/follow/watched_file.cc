#include "storage/ingest/follow/watched_file.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>

#include "storage/ingest/follow/rotation_search.h"

namespace varve {
namespace {

std::size_t allowed(const WatchedFile::Window& window, std::size_t size) {
  return window.allowance == nullptr ? size : std::min(size, *window.allowance);
}

class GrowingPipe : public ByteSource {
 public:
  GrowingPipe(int descriptor, const std::string& path, WatchedFile::Window& window)
      : descriptor_(descriptor), path_(path), window_(window) {}

  std::size_t read(char* out, std::size_t size) override {
    pollfd request{descriptor_, POLLIN, 0};
    if (ended_ || allowed(window_, size) == 0 || ::poll(&request, 1, 0) <= 0) return 0;
    const ssize_t count = ::read(descriptor_, out, allowed(window_, size));
    if (count < 0 && errno != EINTR && errno != EAGAIN) throw_file_error("read", path_);
    ended_ = count == 0;
    if (count <= 0) return 0;
    if (window_.allowance != nullptr) *window_.allowance -= count;
    return count;
  }

 private:
  int descriptor_;
  const std::string& path_;
  WatchedFile::Window& window_;
};

class GrowingFile : public ByteSource {
 public:
  GrowingFile(int descriptor, const std::string& path, const off_t& size,
              WatchedFile::Window& window)
      : descriptor_(descriptor), path_(path), size_(size), window_(window) {}

  std::size_t read(char* out, std::size_t size) override {
    if (ended_ || window_.was_truncated || allowed(window_, size) == 0) return 0;
    size = std::min<std::size_t>(allowed(window_, size), std::max<off_t>(size_ - offset_, 0));
    const ssize_t count = size == 0 ? 0 : ::pread(descriptor_, out, size, offset_);
    if (count < 0) throw_file_error("read", path_);
    // Asked after reading, so that nothing of the new content is taken for the rest of the old.
    window_.was_truncated = has_lost_tail();
    ended_ = count == 0 && window_.ends && !window_.was_truncated;
    if (count == 0 || window_.was_truncated) return 0;
    if (window_.allowance != nullptr) *window_.allowance -= count;
    offset_ += count;
    const std::size_t kept = std::min<std::size_t>(count, kTailBytes);
    tail_.append(out + count - kept, kept);
    tail_.erase(0, tail_.size() - std::min(tail_.size(), kTailBytes));
    return count;
  }

  bool seek(std::uint64_t offset) override {
    window_.was_truncated = window_.was_truncated || has_lost_tail();
    offset_ = static_cast<off_t>(offset);
    tail_.clear();
    return true;
  }

 private:
  static constexpr std::size_t kTailBytes = 256;

  /// The size does not tell: the file may have grown past the old offset again.
  bool has_lost_tail() const {
    std::string now(tail_.size(), '\0');
    const ssize_t count = ::pread(descriptor_, now.data(), now.size(), offset_ - std::ssize(now));
    return count != std::ssize(now) || now != tail_;
  }

  int descriptor_;
  const std::string& path_;
  const off_t& size_;
  WatchedFile::Window& window_;
  off_t offset_ = 0;
  std::string tail_;
};

}  // namespace

bool WatchedFile::look() {
  if (is_pipe_) return true;
  struct stat now {};
  const bool is_in_place =
      ::stat(mark_.path.c_str(), &now) == 0 && is(now) && is_of_same_birth(mark_.path);
  if (!is_in_place && !find_again(now)) return false;
  const Word before = modified();
  has_news_ = has_news_ || now.st_size != status_.st_size;
  status_ = now;
  has_news_ = has_news_ || modified() != before;
  return true;
}

bool WatchedFile::find_again(struct stat& status) {
  namespace fs = std::filesystem;
  std::error_code error;
  if (file_) {
    if (::fstat(file_->descriptor(), &status) != 0) throw_file_error("read", mark_.path);
    const fs::path moved =
        fs::read_symlink("/proc/self/fd/" + std::to_string(file_->descriptor()), error);
    if (!error && status.st_nlink > 0) mark_.path = moved;
    return true;
  }
  for (const std::string& path : RotationSearch().beside(mark_)) {
    if (::stat(path.c_str(), &status) != 0 || !is(status) || !is_of_same_birth(path)) continue;
    // With no trail to check and no time of birth, only the name speaks for the file.
    if (mark_.trail.marks.empty() && mark_.provenance.born == 0 && !is_namesake(path, mark_))
      continue;
    mark_.path = path;
    return true;
  }
  return false;
}

/// An inode is used again once its file is deleted and closed. A trail would show that.
bool WatchedFile::is_of_same_birth(const std::string& path) const {
  const Word born = mark_.provenance.born;
  return file_ || !mark_.trail.marks.empty() || born == 0 || birth_time(path) == born;
}

bool WatchedFile::has_rested(std::chrono::seconds time) const {
  return std::chrono::system_clock::now().time_since_epoch() -
             std::chrono::nanoseconds(modified()) >=
         time;
}

std::unique_ptr<ByteSource> WatchedFile::bytes(Window& window) {
  if (!file_) {
    struct stat opened {};
    try {
      file_.emplace(mark_.path, O_RDONLY);
    } catch (const Error& error) {
      if (::stat(mark_.path.c_str(), &opened) != 0 || !is(opened)) return nullptr;
      throw DecodeFault(error);
    }
    if (!is_pipe_ && (::fstat(file_->descriptor(), &opened) != 0 || !is(opened))) {
      file_.reset();
      return nullptr;
    }
  }
  if (is_pipe_) return std::make_unique<GrowingPipe>(file_->descriptor(), mark_.path, window);
  return std::make_unique<GrowingFile>(file_->descriptor(), mark_.path, status_.st_size, window);
}

}  // namespace varve
