#include "storage/ingest/stream/source.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <system_error>
#include <vector>

#include "storage/ingest/stream/file_kind.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

class WholeFile : public ByteSource {
 public:
  WholeFile(const std::string& path, ReadProgress progress)
      : path_(path), file_(path, O_RDONLY), progress_(std::move(progress)) {
    struct stat status {};
    // Standard input may be a file of which somebody has read a part.
    if (fstat(file_.descriptor(), &status) == 0 && S_ISREG(status.st_mode) &&
        lseek(file_.descriptor(), 0, SEEK_CUR) == 0) {
      size_ = status.st_size;
    }
  }

  std::size_t read(char* out, std::size_t size) override {
    while (!ended_) {
      // Waiting in short spells lets the progress callback cancel a read of a silent pipe.
      pollfd request{file_.descriptor(), POLLIN, 0};
      const bool ready = poll(&request, 1, 100) > 0;
      const ssize_t count = ready ? ::read(file_.descriptor(), out, size) : -1;
      if (ready && count < 0 && errno != EINTR && errno != EAGAIN) throw_file_error("read", path_);
      if (count > 0) done_ += count;
      ended_ = count == 0;
      report_progress();
      if (count > 0) return count;
    }
    return 0;
  }

  bool seek(std::uint64_t offset) override {
    if (size_ == 0 || lseek(file_.descriptor(), static_cast<off_t>(offset), SEEK_SET) < 0)
      return false;
    ended_ = false;
    return true;
  }

  std::uint64_t size() const override { return size_; }

  void report_progress() override {
    if (progress_) progress_(done_, size_ == 0 ? 0 : std::max(size_, done_));
  }

 private:
  std::string path_;
  InputFile file_;
  ReadProgress progress_;
  std::uint64_t size_ = 0;
  std::uint64_t done_ = 0;
};

class BytesInMemory : public ByteSource {
 public:
  BytesInMemory(std::string_view bytes, ReadProgress progress)
      : bytes_(bytes), progress_(std::move(progress)) {
    ended_ = bytes.empty();
  }

  std::size_t read(char* out, std::size_t size) override {
    const std::size_t count = bytes_.copy(out, size, next_);
    next_ += count;
    ended_ = count == 0;
    report_progress();
    return count;
  }
  bool seek(std::uint64_t offset) override {
    next_ = std::min<std::size_t>(offset, bytes_.size());
    ended_ = false;
    return true;
  }
  std::uint64_t size() const override { return bytes_.size(); }
  void report_progress() override {
    if (progress_) progress_(next_, bytes_.size());
  }

 private:
  std::string_view bytes_;
  ReadProgress progress_;
  std::size_t next_ = 0;
};

}  // namespace

InputFile::InputFile(const std::string& path, int flags) : owned_(path != "-") {
  if (!owned_) return;
  const FileKind kind = file_kind(path);
  if (is_database(kind) || kind == FileKind::SqliteShm) {
    throw Error(Error::Kind::Data,
                fmt::format("{}: this is {}a SQLite database, which cannot be read as text",
                            file_label(path), is_database(kind) ? "" : "part of "));
  }
  // Opening a FIFO would wait for its other end, where nothing can cancel. A regular file goes
  // without the flag, which would make it fail if a file server holds a lease on it.
  struct stat status {};
  if (stat(path.c_str(), &status) == 0 && !S_ISREG(status.st_mode)) flags |= O_NONBLOCK;
  descriptor_ = open(path.c_str(), flags | O_CLOEXEC | O_NOCTTY, 0666);
  if (descriptor_ < 0) throw_file_error("open", path);
}

InputFile::~InputFile() {
  if (owned_) close(descriptor_);
}

TemporaryFile::TemporaryFile() {
  const char* named = std::getenv("TMPDIR");
  folder = named != nullptr && *named != '\0' ? named : "/tmp";
  std::string path = folder + "/varve-XXXXXX";
  const int descriptor = mkstemp(path.data());
  if (descriptor < 0) throw_file_error("create a temporary file in", folder);
  unlink(path.c_str());
  file.reset(fdopen(descriptor, "w+"));
  if (file) return;
  close(descriptor);
  throw std::bad_alloc();
}

std::unique_ptr<ByteSource> temporary_copy(ByteSource& source, ReadProgress progress) {
  const TemporaryFile copy;
  std::FILE* const file = copy.file.get();
  std::vector<char> piece(1 << 16);
  while (const std::size_t count = source.read(piece.data(), piece.size())) {
    if (std::fwrite(piece.data(), count, 1, file) != 1 || std::fflush(file) != 0)
      throw_file_error("write a temporary file in", copy.folder);
  }
  return open_file(fmt::format("/proc/self/fd/{}", fileno(file)), std::move(progress));
}

std::string file_label(const std::string& path) {
  return path == "-" ? "standard input" : printable(path);
}

void throw_file_error(std::string_view action, const std::string& path) {
  const std::string cause = std::generic_category().message(errno);
  throw Error(Error::Kind::Data, fmt::format("cannot {} {}: {}", action, file_label(path), cause));
}

std::unique_ptr<ByteSource> open_bytes(std::string_view bytes, ReadProgress progress) {
  return std::make_unique<BytesInMemory>(bytes, std::move(progress));
}

std::unique_ptr<ByteSource> open_file(const std::string& path, ReadProgress progress) {
  // It may be a database that the host is creating, and has locked.
  if (file_kind(path) == FileKind::Empty) return open_bytes({}, {});
  return std::make_unique<WholeFile>(path, std::move(progress));
}

}  // namespace varve
