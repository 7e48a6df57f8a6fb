#include "storage/store/file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <utility>

#include "varve/error.h"

namespace varve {
namespace {

struct flock one_byte(std::uint64_t offset, int type) {
  return {.l_type = static_cast<std::int16_t>(type),
          .l_whence = SEEK_SET,
          .l_start = static_cast<off_t>(offset),
          .l_len = 1};
}

}  // namespace

File::File(std::filesystem::path path, int flags)
    : path_(std::move(path)), descriptor_(::open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
  check(descriptor_ >= 0, "open");
}

File::File(std::filesystem::path path, int descriptor, std::nullptr_t)
    : path_(std::move(path)), descriptor_(descriptor) {}

std::optional<File> File::try_to_read(std::filesystem::path path) {
  const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0 && (errno == ENOENT || errno == ENOTDIR)) return std::nullopt;
  File file(std::move(path), descriptor, nullptr);
  file.check(descriptor >= 0, "open");
  return file;
}

File File::temporary(const std::filesystem::path& folder) {
  std::string name = folder / "varve-sort-XXXXXX";
  const int descriptor = ::mkostemp(name.data(), O_CLOEXEC);
  File file(name, descriptor, nullptr);
  file.check(descriptor >= 0 && ::unlink(name.c_str()) == 0, "create");
  return file;
}

File::File(File&& other) noexcept
    : path_(std::move(other.path_)), descriptor_(std::exchange(other.descriptor_, -1)) {}

File& File::operator=(File&& other) noexcept {
  std::swap(path_, other.path_);
  std::swap(descriptor_, other.descriptor_);
  return *this;
}

File::~File() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

void File::check(bool ok, std::string_view action) const {
  if (ok) return;
  const int cause = errno;
  throw Error(Error::Kind::Database,
              fmt::format("{}cannot {} {}: {}", cause == ENOSPC ? "the disk is full: " : "", action,
                          path_.string(), std::generic_category().message(cause)));
}

void File::write_at(std::uint64_t offset, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t done = ::pwrite(descriptor_, bytes.data(), bytes.size(), offset);
    if (done < 0 && errno == EINTR) continue;
    check(done > 0, "write");
    bytes.remove_prefix(done);
    offset += done;
  }
}

void File::read_at(std::uint64_t offset, char* bytes, std::size_t size) const {
  if (read_up_to(offset, bytes, size) == size) return;
  throw Error(Error::Kind::Database,
              fmt::format("cannot read {}: it is cut short", path_.string()));
}

std::size_t File::read_up_to(std::uint64_t offset, char* bytes, std::size_t size) const {
  std::size_t total = 0;
  while (total < size) {
    const ssize_t done = ::pread(descriptor_, bytes + total, size - total, offset + total);
    if (done < 0 && errno == EINTR) continue;
    check(done >= 0, "read");
    if (done == 0) break;
    total += done;
  }
  return total;
}

std::uint64_t File::size() const {
  struct stat status {};
  check(::fstat(descriptor_, &status) == 0, "read");
  return status.st_size;
}

bool File::has_its_name() const {
  struct stat own {};
  struct stat named {};
  return ::fstat(descriptor_, &own) == 0 && ::stat(path_.c_str(), &named) == 0 &&
         own.st_dev == named.st_dev && own.st_ino == named.st_ino;
}

void File::truncate() { check(::ftruncate(descriptor_, 0) == 0, "truncate"); }

void File::sync() { check(::fsync(descriptor_) == 0, "sync"); }

bool File::try_lock() {
  if (::flock(descriptor_, LOCK_EX | LOCK_NB) == 0) return true;
  check(errno == EWOULDBLOCK, "lock");
  return false;
}

void File::unlock() noexcept { ::flock(descriptor_, LOCK_UN); }

bool File::lock_byte(std::uint64_t offset, bool is_exclusive) {
  struct flock lock = one_byte(offset, is_exclusive ? F_WRLCK : F_RDLCK);
  if (::fcntl(descriptor_, F_OFD_SETLK, &lock) == 0) return true;
  check(errno == EAGAIN || errno == EACCES, "lock");
  return false;
}

void File::unlock_byte(std::uint64_t offset) noexcept {
  struct flock lock = one_byte(offset, F_UNLCK);
  ::fcntl(descriptor_, F_OFD_SETLK, &lock);
}

bool File::is_byte_locked_by_another(std::uint64_t offset) const {
  struct flock lock = one_byte(offset, F_WRLCK);
  check(::fcntl(descriptor_, F_OFD_GETLK, &lock) == 0, "look at the locks of");
  return lock.l_type != F_UNLCK;
}

std::optional<std::string> read_small_file(const std::filesystem::path& path) {
  const std::optional<File> file = File::try_to_read(path);
  if (!file) return std::nullopt;
  std::string contents;
  std::array<char, 4096> block{};
  while (const std::size_t size = file->read_up_to(contents.size(), block.data(), block.size()))
    contents.append(block.data(), size);
  return contents;
}

void replace_file(const std::filesystem::path& path, std::string_view contents) {
  const std::filesystem::path draft = path.string() + ".new";
  File file(draft, O_WRONLY | O_CREAT | O_TRUNC);
  file.write_at(0, contents);
  file.sync();
  std::filesystem::rename(draft, path);
  sync_folder(path.parent_path());
}

void sync_folder(const std::filesystem::path& folder) {
  File(folder.empty() ? "." : folder, O_RDONLY | O_DIRECTORY).sync();
}

}  // namespace varve
