#pragma once

#include <algorithm>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "storage/ingest/follow/notes.h"
#include "storage/ingest/follow/operand.h"
#include "storage/ingest/follow/rotation_search.h"
#include "storage/ingest/follow/tail.h"

namespace varve {

/// Follows the files and pipes of one predicate through growth, rotation and restarts, so that each
/// line is read once.
///
/// A file is known by its inode, so a rename changes nothing, and by its Trail, which shows when it
/// has been truncated. A new file that has the trail of a known one is a *copy*. It is left alone
/// while the original is there, and takes over the bookmark when that is truncated or deleted.
/// If none turns up for a file that may have had more lines, the log has a *gap*.
///
/// follower.cc reads the files, discovery.cc finds them, and gaps.cc reports the gaps.
class Follower {
 public:
  /// Says why a row that the log has had before is bad.
  using Objection = std::function<std::string(const Word* row)>;

  /// The inputs differ only in their files, which may be wildcards and need not exist yet. The
  /// schema must outlive it. Under --reread it takes nothing from the store, and the caller must
  /// erase the predicate's notes before the first poll.
  Follower(std::vector<Input> inputs, const Schema& schema, const StoreView& store,
           Objection to_repeats = {});
  Follower(const Follower&) = delete;

  const Input& input() const { return inputs_[0]; }
  /// Null if bad rows are not kept.
  Rejects* rejects() const { return rejects_.get(); }

  /// Delivers the rows that have come, a bounded number of them, and never waits. The rows of a
  /// `copy` column are numbered. What it writes to the store must be committed together with them.
  IngestTotals poll(const IngestSink& sink, Store& store);
  /// The gaps that must stop the follower once the last poll is committed. The next one goes on.
  std::vector<std::string> take_gaps() { return std::exchange(gaps_, {}); }
  /// Whether the last poll read all there was.
  bool caught_up() const { return allowance_ > 0; }
  /// The open files and pipes that may grow.
  std::vector<int> descriptors() const;
  std::uint64_t unread_bytes() const;
  bool has_pipe() const {
    return std::ranges::any_of(files_, [](const File& file) { return file.tail.file.is_pipe(); });
  }
  /// Pipes end; a file never does.
  bool ended() const;

 private:
  /// Why a file is looked at; the weakest first.
  enum class Claim { AsCopy, IfRecent, Named };
  struct File {
    File(FollowedLog& log, Bookmark mark, bool is_pipe) : tail(log, std::move(mark), is_pipe) {}

    Tail tail;
    std::string key;  // Empty until its bookmark is stored.
    Bookmark saved;
    Claim claim = Claim::Named;
    Word since = 0;
    bool is_read = false;     // Else it is a copy, or not wanted.
    bool is_judged = false;   // As it is now, against the other files as they are now.
    bool is_no_copy = false;  // See RotationSearch::Found::lived_between.
    bool is_new = true;       // No earlier process knew of it.
    bool is_watched = false;  // This process has seen it in its place.
    int searches = 0;         // For a copy, since it has been missed.
    std::string searched_at;  // Its path when its log's rotated files were last looked for.
  };
  /// How a file has come to be looked at.
  struct Lead {
    Claim claim = Claim::Named;
    Word since = 0;
    const Bookmark* like = nullptr;  ///< A file of the same log. With none, its name tells the log.
  };

  const Operand* operand_for(const std::string& path) const;
  FollowedLog& log_named(const std::string& name);
  File& add_file(FollowedLog& log, Bookmark mark, bool is_pipe);
  void discover();
  bool discover_rotated();
  void search_beside(const std::vector<const File*>& files, RotationSearch& search);
  void search_by_name(const Bookmark& live, RotationSearch& search);
  File* consider(const std::string& path, const Lead& lead);
  void take_lead(File& file, const Lead& lead);
  bool is_followed(const std::string& path) const;

  void note_losses(const IngestSink& sink);
  bool may_have_had_more(const File& file) const;
  bool has_stand_in(const Bookmark& lost) const;
  bool is_still_sought(File& file);
  void report_gap(const File& file, const IngestSink& sink);

  std::string count_row(FollowedLog& log, const std::string& name, Word* row);
  bool read_known(const IngestSink& sink);
  std::vector<File*> look_at_new();
  bool read_new(const std::vector<File*>& fresh, const IngestSink& sink);
  bool drain(File& file, const IngestSink& sink);
  bool judge(File& file);
  bool is_superseded(const Tail& tail) const;
  void tidy();
  void save();
  void note_year(FollowedLog& log);

  std::vector<Input> inputs_;
  const Schema& schema_;
  Objection to_repeats_;
  std::shared_ptr<Rejects> rejects_;
  std::vector<Operand> operands_;
  Notes notes_;
  std::map<std::string, FollowedLog> logs_;
  std::list<File> files_;                              // Roughly the oldest first.
  std::map<std::pair<dev_t, ino_t>, File*> by_inode_;  // As discover() found them.
  std::set<std::string> bereft_logs_;                  // Those that have just lost a file.
  Years::Day latest_;                                  // Of the times with no year, in any log.
  std::size_t allowance_ = 1;                          // Bytes that this poll may still read.
  bool is_starting_ = true;                            // It has not caught up yet.
  bool has_new_leads_ = false;
  std::set<std::string> doubted_;  // The paths that a warning has named.
  std::vector<std::string> gaps_;
  Store* store_ = nullptr;  // That of the poll under way.
  std::size_t memory_ = 0;  // Likewise.
};

}  // namespace varve
