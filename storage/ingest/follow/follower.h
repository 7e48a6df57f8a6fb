#pragma once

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
#include "storage/ingest/follow/tail.h"

namespace varve {

/// Follows the files and pipes of one predicate through growth, rotation and restarts, so that each
/// line is read once.
///
/// A file is known by its inode, so a rename changes nothing, and by its Trail, which shows when it
/// has been truncated. A new file that has the trail of a known one is a *copy*. It is left alone
/// while the original is there, and takes over the bookmark when that is truncated or deleted.
class Follower {
 public:
  /// The inputs differ only in their files, which may be wildcards and need not exist yet. The
  /// schema must outlive it.
  Follower(std::vector<Input> inputs, const Schema& schema, Notes::Entries stored = {});

  const Input& input() const { return inputs_[0]; }
  /// Null if bad rows are not kept.
  Rejects* rejects() const { return rejects_.get(); }

  /// Delivers the rows that have come, a bounded number of them, and never waits.
  IngestTotals poll(const IngestSink& sink);
  /// To be committed together with the rows of the last poll.
  Notes::Entries take_changes() { return notes_.take_changes(); }
  /// Whether the last poll read all there was.
  bool caught_up() const { return allowance_ > 0; }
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
    bool is_read = false;    // Else it is a copy, or not wanted.
    bool is_judged = false;  // As it is now, against the other files as they are now.
  };

  void add_operand(const std::string& file);
  FollowedLog& log_named(const std::string& name);
  File& add_file(FollowedLog& log, Bookmark mark, bool is_pipe);
  void discover();
  void consider(const std::vector<std::string>& paths, Claim claim, Word since,
                const std::string& known_log = {});
  bool read_known(const IngestSink& sink);
  std::vector<File*> look_at_new();
  bool read_new(const std::vector<File*>& fresh, const IngestSink& sink);
  bool drain(File& file, const IngestSink& sink);
  void judge(File& file);
  bool is_superseded(const Tail& tail) const;
  void tidy();
  void save();
  void note_year(FollowedLog& log);

  std::vector<Input> inputs_;
  const Schema& schema_;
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
};

}  // namespace varve
