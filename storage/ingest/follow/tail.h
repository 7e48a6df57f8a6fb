#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "storage/ingest/follow/bookmark.h"
#include "storage/ingest/follow/row_counts.h"
#include "storage/ingest/follow/watched_file.h"
#include "storage/ingest/load/loader.h"

namespace varve {

/// The files of one log share their conventions, years, row numbers and counts of rows.
struct FollowedLog {
  FollowedLog(const Input& input, const Schema& schema, std::shared_ptr<Rejects> rejects)
      : loader(input, schema, std::move(rejects)) {}

  Loader loader;
  LogMemory memory;
  std::optional<RowCounts> counts;  ///< From its first row on, if repeats matter.
  bool is_stored = true;            ///< A pipe begins anew in each process.
  bool has_read = false;            ///< In this poll.
  bool has_checked_map = false;
  std::vector<std::string> warnings;
};

/// The file's name as a user would give it here.
std::string short_name(const std::string& path);

/// Reads one file on from its bookmark. A half-written record waits until it is whole.
class Tail {
 public:
  /// How a file compares with the one that a bookmark is of.
  enum class Likeness {
    Other,    ///< Or too short to tell.
    Short,    ///< It is the same, but ends before the bookmark.
    Reaches,  ///< It is the same up to the bookmark.
  };

  Tail(FollowedLog& log, Bookmark bookmark, bool is_pipe)
      : mark(std::move(bookmark)), file(mark, is_pipe), log_(&log) {}
  Tail(const Tail&) = delete;

  FollowedLog& log() const { return *log_; }
  /// For a file of which nothing has been read.
  void move_to(FollowedLog& log, const std::string& name) {
    log_ = &log;
    mark.log = name;
  }
  /// Whether a record has been read, so that the file can be known by its content.
  bool is_known() const { return !mark.trail.marks.empty(); }
  bool has_ended() const { return has_ended_; }
  bool has_partial_record() const { return text_ && !text_->data().empty(); }
  /// Whether it may have text that it has not looked at.
  bool is_behind() const { return is_due_; }
  /// Makes the next drain() read, whether or not the file has news.
  void wake() { is_due_ = true; }
  /// bzip2, xz and lz4 can be read only once they are whole.
  bool is_ready() const;

  /// Reads what has come, and finds out if the file was truncated. `is_superseded` says that the
  /// log goes on in another file, so that this one's last line may never get its ending.
  void drain(const IngestSink& sink, std::size_t& allowance, bool is_superseded);
  void lose(bool by_truncation);
  /// Reports the half of a line that a truncation has cut, if no copy has come to complete it.
  void reject_remainder(const IngestSink& sink);
  /// Lets go of its buffers, and perhaps of the file, unless a record is under way.
  void rest(bool closes_file);

  /// The beginning of the text, for a quick comparison. Nothing if the file has just moved.
  /// Otherwise the file is left open, which the next two need.
  std::optional<std::string> opening();
  Likeness compare(const Tail& original);
  bool is_longer_than(std::uint64_t size);
  /// The size of the text, as far as it has been read.
  std::uint64_t seen() const { return seen_; }
  /// Goes on where `original` stands, as a copy of it.
  void succeed(const Tail& original, Likeness likeness);
  /// For the original, then. With `has_remainder`, the copy has the line that was under way.
  void forget(bool has_remainder);

  Bookmark mark;
  WatchedFile file;

 private:
  using Clock = std::chrono::steady_clock;

  const InputOptions& options() const { return log_->loader.input().options; }
  bool must_be_whole() const;
  std::optional<TextStream> open(WatchedFile::Window& window);
  bool resume();
  template <typename Question, typename Answer>
  Answer ask(Answer otherwise, const Question& question);
  void read_past_faults(const IngestSink& sink);
  void read(const IngestSink& sink);
  bool drop_line(const std::string& cause, const IngestSink& sink);
  void note_position(const IngestSink& sink);
  void close_text();

  FollowedLog* log_;
  WatchedFile::Window window_;
  std::optional<TextStream> text_;
  std::unique_ptr<RecordReader> reader_;
  std::uint64_t seen_ = 0;
  Clock::time_point waiting_since_ = Clock::now();  // For the record at the front.
  bool is_due_ = true;
  bool is_dropping_ = false;  // The rest of an overlong line.
  bool has_ended_ = false;
  bool has_given_up_ = false;
  std::string remainder_;
};

}  // namespace varve
