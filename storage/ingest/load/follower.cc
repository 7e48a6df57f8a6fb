#include "storage/ingest/load/follower.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

#include "storage/base/assert.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

constexpr std::size_t kBytesPerPoll = 32 << 20;

/// Ends when the path names another file. Once truncated it only stalls, so that no reader takes
/// the half of a record that is left for a whole one.
class GrowingFile : public ByteSource {
 public:
  GrowingFile(const std::string& path, std::size_t& allowance, bool& truncated)
      : path_(path), file_(path, O_RDONLY), allowance_(allowance), truncated_(truncated) {
    if (::fstat(file_.descriptor(), &opened_) != 0) throw_file_error("read", path);
  }

  bool is_pipe() const { return path_ == "-" || !S_ISREG(opened_.st_mode); }

  std::size_t read(char* out, std::size_t size) override {
    if (ended_ || truncated_ || allowance_ == 0) return 0;
    pollfd request{file_.descriptor(), POLLIN, 0};
    if (is_pipe() && ::poll(&request, 1, 0) <= 0) return 0;
    if (!is_pipe() && was_truncated()) {
      truncated_ = true;
      return 0;
    }
    // Asked before reading, so that nothing written to the old file until then is missed.
    const bool replaced = !is_pipe() && was_replaced();
    const ssize_t count = ::read(file_.descriptor(), out, std::min(size, allowance_));
    if (count < 0 && errno != EINTR && errno != EAGAIN) throw_file_error("read", path_);
    ended_ = count == 0 && (is_pipe() || replaced);
    if (count <= 0) return 0;
    allowance_ -= count;
    offset_ += count;
    const std::size_t kept = std::min<std::size_t>(count, kTailBytes);
    tail_.append(out + count - kept, kept);
    tail_.erase(0, tail_.size() - std::min(tail_.size(), kTailBytes));
    return count;
  }

 private:
  static constexpr std::size_t kTailBytes = 256;

  /// The size does not tell: the file may have grown past the old offset again.
  bool was_truncated() const {
    std::string now(tail_.size(), '\0');
    const ssize_t count =
        ::pread(file_.descriptor(), now.data(), now.size(), offset_ - std::ssize(now));
    return count != std::ssize(now) || now != tail_;
  }

  /// A log's writer goes on with the renamed file until it has opened the new one and written
  /// there.
  bool was_replaced() const {
    struct stat named {};
    return ::stat(path_.c_str(), &named) == 0 && named.st_size > 0 &&
           (named.st_ino != opened_.st_ino || named.st_dev != opened_.st_dev);
  }

  std::string path_;
  InputFile file_;
  std::size_t& allowance_;
  bool& truncated_;
  struct stat opened_ {};
  off_t offset_ = 0;
  std::string tail_;
};

}  // namespace

Follower::Follower(const Input& input, const Schema& schema)
    : input_(input), loader_(input, schema) {
  if (is_sqlite(input)) throw Error(Error::Kind::Usage, "--follow cannot read a SQLite file");
}

bool Follower::open() {
  VARVE_ASSERT(!reader_);  // It would point into the text that is replaced here.
  if (input_.file != "-" && ::access(input_.file.c_str(), F_OK) != 0 && errno == ENOENT) {
    return false;
  }
  auto file = std::make_unique<GrowingFile>(input_.file, allowance_, truncated_);
  is_pipe_ = file->is_pipe();
  text_.emplace(std::move(file), input_);
  return true;
}

void Follower::reject_remainder(const IngestSink& sink) {
  const Record rest{.raw = trim(text_->data()), .line = text_->line()};
  if (rest.raw.empty()) return;
  loader_.reject(rest, {}, "the file was truncated in the middle of " + excerpt(rest.raw), sink);
}

IngestTotals Follower::poll(const IngestSink& sink) {
  allowance_ = kBytesPerPoll;
  while (!ended_ && (text_ || open())) {
    if (!reader_) {
      reader_ = read_text(*text_, input_, loader_.mapping(), layout_);
      if (reader_) loader_.bind(*reader_);
    }
    if (reader_) loader_.drain(*reader_, sink);
    if (!text_->ended() && !truncated_) break;
    if (std::exchange(truncated_, false)) {
      reject_remainder(sink);
    } else if (reader_) {
      reader_->finish();
    }
    loader_.settle(sink);
    reader_.reset();
    text_.reset();
    ended_ = is_pipe_;
  }
  // Rows that wait for a later one to tell day from month could wait for ever.
  if (caught_up()) loader_.settle(sink);
  return loader_.flush(sink);
}

}  // namespace varve
