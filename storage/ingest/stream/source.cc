#include "storage/ingest/stream/source.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

class WholeFile : public ByteSource {
 public:
  WholeFile(const std::string& path, ReadProgress progress)
      : path_(path), file_(path, O_RDONLY), progress_(std::move(progress)) {
    struct stat status {};
    if (fstat(file_.descriptor(), &status) == 0 && S_ISREG(status.st_mode)) size_ = status.st_size;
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
      if (progress_) progress_(done_, size_ == 0 ? 0 : std::max(size_, done_));
      if (count > 0) return count;
    }
    return 0;
  }

 private:
  std::string path_;
  InputFile file_;
  ReadProgress progress_;
  std::uint64_t size_ = 0;
  std::uint64_t done_ = 0;
};

}  // namespace

InputFile::InputFile(const std::string& path, int flags)
    : descriptor_(path == "-" ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                              : open(path.c_str(), flags | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0) throw_file_error("open", path);
}

InputFile::~InputFile() { close(descriptor_); }

std::string file_label(const std::string& path) {
  return path == "-" ? "standard input" : printable(path);
}

void throw_file_error(std::string_view action, const std::string& path) {
  const std::string cause = std::generic_category().message(errno);
  throw Error(Error::Kind::Data, fmt::format("cannot {} {}: {}", action, file_label(path), cause));
}

std::unique_ptr<ByteSource> open_file(const std::string& path, ReadProgress progress) {
  return std::make_unique<WholeFile>(path, std::move(progress));
}

}  // namespace varve
