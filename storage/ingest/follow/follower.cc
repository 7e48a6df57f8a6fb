#include "storage/ingest/follow/follower.h"

#include <algorithm>
#include <utility>

#include "storage/ingest/formats/options.h"
#include "storage/ingest/formats/readers.h"
#include "storage/ingest/load/rotation.h"

namespace varve {
namespace {

constexpr std::size_t kBytesPerPoll = 32 << 20;
constexpr std::size_t kMostOpenFiles = 100;
constexpr std::size_t kMostLostFiles = 16;
constexpr std::chrono::seconds kIdleAfter{60};

/// Whether the text could begin with the first record of the bookmark's file.
bool may_be_copy(std::string_view opening, const Bookmark& original) {
  const Trail::Mark& first = original.trail.marks.front();
  return !opening.empty() &&
         (first.offset + first.size > opening.size() ||
          Trail::checksum_of(opening.substr(first.offset, first.size)) == first.checksum);
}

}  // namespace

Follower::Follower(std::vector<Input> inputs, const Schema& schema, Notes::Entries stored)
    : inputs_(std::move(inputs)), schema_(schema), notes_(std::move(stored)) {
  const InputOptions& options = input().options;
  if (!options.rejects.empty()) rejects_ = std::make_shared<Rejects>(input());
  const Loader checks_the_options(input(), schema, rejects_);
  if (options.reread) notes_.clear();
  for (const Input& each : inputs_) {
    if (is_sqlite(each)) throw Error(Error::Kind::Usage, "--follow cannot read a SQLite file");
    add_operand(each.file);
  }
}

void Follower::add_operand(const std::string& file) {
  if (file == "-") {
    add_file(log_named(file), {file, file}, true);
    return;
  }
  Operand& operand = operands_.emplace_back(file);
  operand.since = notes_.since(operand.path);
  for (const auto& [key, mark] : notes_.bookmarks()) {
    if (operand.fits(mark.path) || operand.fits(mark.log)) log_named(mark.log);
  }
}

FollowedLog& Follower::log_named(const std::string& name) {
  const auto [entry, is_new] = logs_.try_emplace(name, input(), schema_, rejects_);
  FollowedLog& log = entry->second;
  if (!is_new) return log;
  RowReader& rows = log.loader.rows();
  rows.conventions().following = true;
  log.memory = notes_.memory(name).value_or(LogMemory{});
  rows.recall(log.memory.rows, input().options);
  // --year may be long past by the time that a new log appears.
  if (!log.memory.has_rows && latest_.month != 0) rows.go_on_from(latest_);
  note_year(log);
  for (const auto& [key, mark] : notes_.bookmarks(name)) {
    File& file = files_.emplace_back(log, mark, false);
    file.key = key;
    file.saved = file.tail.mark;
    file.is_read = true;
    if (!file.saved.is_lost) by_inode_[{file.saved.device, file.saved.inode}] = &file;
  }
  return log;
}

void Follower::note_year(FollowedLog& log) {
  const Years* years = log.loader.rows().years();
  if (years != nullptr && (latest_.month == 0 || months_between(latest_, years->last()) > 0))
    latest_ = years->last();
}

Follower::File& Follower::add_file(FollowedLog& log, Bookmark mark, bool is_pipe) {
  File& file = files_.emplace_back(log, std::move(mark), is_pipe);
  file.is_read = is_pipe;
  if (is_pipe) log.is_stored = false;
  return file;
}

/// Makes a File of everything that the operands name, and of what rotation has made of that.
void Follower::discover() {
  by_inode_.clear();
  for (File& file : files_) {
    if (!file.tail.mark.is_lost) by_inode_[{file.tail.mark.device, file.tail.mark.inode}] = &file;
  }
  for (const Operand& operand : operands_) {
    // The live file first: if it is rotated meanwhile, it is then found twice and not never.
    consider(operand.files(), Claim::Named, 0);
    consider(operand.rotated_files(), Claim::IfRecent, operand.since);
  }
  for (const std::string& log : std::exchange(bereft_logs_, {})) {
    consider(namesakes(log), Claim::AsCopy, 0, log);
    for (File& file : files_) file.is_judged = false;
  }
}

void Follower::consider(const std::vector<std::string>& paths, Claim claim, Word since,
                        const std::string& known_log) {
  for (const std::string& path : paths) {
    struct stat status {};
    if (::stat(path.c_str(), &status) != 0 || S_ISDIR(status.st_mode) ||
        (rejects_ && rejects_->is(status)))
      continue;
    const bool is_pipe = !S_ISREG(status.st_mode);
    if (is_pipe && claim != Claim::Named) continue;
    const std::pair inode(status.st_dev, status.st_ino);
    if (!by_inode_.contains(inode)) {
      const std::string log = !known_log.empty() ? known_log : is_pipe ? path : Rotation(path).log;
      if (claim == Claim::IfRecent && !Rotation(path).is_rotated()) continue;
      FollowedLog& followed = log_named(log);  // That may bring the file's bookmark.
      if (!by_inode_.contains(inode)) {
        File& file = add_file(followed, {log, path, status.st_dev, status.st_ino}, is_pipe);
        file.claim = claim;
        file.since = since;
        by_inode_[inode] = &file;
      }
    }
    File& file = *by_inode_.at(inode);
    if (claim > file.claim) {
      file.claim = claim;
      file.since = since;
      file.is_judged = false;
    }
  }
}

bool Follower::is_superseded(const Tail& tail) const {
  const Rotation own(tail.mark.path);
  if (tail.file.is_deleted()) return true;
  return std::ranges::any_of(files_, [&](const File& other) {
    return other.is_read && other.tail.mark.log == tail.mark.log && &other.tail != &tail &&
           !other.tail.mark.is_lost && !other.tail.file.is_empty() &&
           !other.tail.file.is_deleted() &&
           (other.tail.mark.path == tail.mark.log ||
            (own.is_rotated() && own.is_older_than(Rotation(other.tail.mark.path))));
  });
}

/// Returns whether a file was lost.
bool Follower::drain(File& file, const IngestSink& sink) {
  Tail& tail = file.tail;
  // What is wrong from the first row on is likelier to be a wrong option.
  if (tail.log().memory.has_rows || !is_starting_) tail.log().loader.take_as_proven();
  tail.drain(sink, allowance_, tail.has_partial_record() && is_superseded(tail));
  if (files_.size() > kMostOpenFiles) tail.rest(true);
  if (tail.mark.is_lost) bereft_logs_.insert(tail.mark.log);
  return tail.mark.is_lost;
}

/// These two return false if a file was lost, so that its copy must be looked for first.
bool Follower::read_known(const IngestSink& sink) {
  bool is_whole = true;
  for (File& file : files_) {
    Tail& tail = file.tail;
    if (tail.mark.is_lost || tail.has_ended() || (!tail.is_known() && !tail.file.is_pipe()))
      continue;
    const bool was_deleted = tail.file.is_deleted();
    if (!tail.file.look()) tail.lose(false);
    if (tail.mark.is_lost || tail.file.is_deleted() != was_deleted)
      bereft_logs_.insert(tail.mark.log);
    if (tail.mark.is_lost || drain(file, sink) || tail.file.is_deleted() != was_deleted)
      is_whole = false;
  }
  return is_whole;
}

bool Follower::read_new(const std::vector<File*>& fresh, const IngestSink& sink) {
  for (File* file : fresh) {
    if (allowance_ == 0) return true;
    if (!file->tail.is_ready()) continue;
    if (!file->is_judged) judge(*file);
    if (!file->is_read) {
      file->tail.rest(true);
      continue;
    }
    if (drain(*file, sink)) return false;
    if (file->tail.is_known()) {
      files_.splice(files_.end(), files_,
                    std::ranges::find_if(files_, [&](const File& f) { return &f == file; }));
    }
  }
  return true;
}

/// The files of which no record has been read, each log's oldest first. Their sizes are noted
/// before the known files are read, so that no copy is longer than what is known of its original.
std::vector<Follower::File*> Follower::look_at_new() {
  std::vector<File*> fresh;
  for (File& file : files_) {
    Tail& tail = file.tail;
    if (tail.is_known() || tail.mark.is_lost || tail.file.is_pipe()) continue;
    if (!tail.file.look()) {
      tail.lose(false);
      continue;
    }
    file.is_judged = file.is_judged && !tail.file.has_news();
    if (!file.is_judged || file.is_read) fresh.push_back(&file);
  }
  std::ranges::stable_sort(fresh, [](const File* a, const File* b) {
    const Bookmark& first = a->tail.mark;
    const Bookmark& second = b->tail.mark;
    return first.log != second.log ? first.log < second.log
                                   : Rotation(first.path).is_older_than(Rotation(second.path));
  });
  return fresh;
}

/// Decides whether a new file is to be read from its start, from another's bookmark, or not at all.
void Follower::judge(File& file) {
  Tail& tail = file.tail;
  file.is_read = false;
  // Whenever it cannot be told yet, the file is left for the next poll.
  const std::optional<std::string> opening = tail.opening();
  if (!opening) return;
  tail.file.take_news();
  for (File& other : files_) {
    Tail& original = other.tail;
    if (&other == &file || original.file.is_pipe()) continue;
    if (!original.is_known()) {
      // It may be a copy of the live file, before any of that has been read.
      const bool is_live = original.mark.path == tail.mark.log && !original.mark.is_lost;
      if (!is_live || opening->empty() || !original.file.look()) continue;
      if (original.opening().value_or(*opening).starts_with(*opening)) return;
      continue;
    }
    // The file that takes a log's name may well begin as the one before it did.
    const bool is_successor = tail.mark.path == original.mark.log;
    const bool is_gone = original.mark.is_lost || original.file.is_deleted();
    if ((is_successor && !is_gone) || !may_be_copy(*opening, original.mark)) continue;
    const Tail::Likeness likeness = tail.compare(original);
    if (likeness == Tail::Likeness::Other || (is_successor && likeness == Tail::Likeness::Short))
      continue;
    if (is_gone || (original.mark.is_short && likeness == Tail::Likeness::Reaches)) {
      tail.succeed(original, likeness);
      original.forget(tail.is_longer_than(original.mark.offset));
      file.is_judged = file.is_read = true;
      return;
    }
    if (original.is_behind()) return;
    file.is_judged = !tail.is_longer_than(original.seen());
    if (file.is_judged) return;
  }
  file.is_judged = true;
  file.is_read = file.claim == Claim::Named || !file.key.empty() ||
                 (file.claim == Claim::IfRecent && tail.file.modified() >= file.since);
  if (file.is_read) tail.wake();
}

IngestTotals Follower::poll(const IngestSink& sink) {
  allowance_ = kBytesPerPoll;
  for (bool is_done = false; !is_done;) {
    discover();
    const std::vector<File*> fresh = look_at_new();
    is_done = read_known(sink) && read_new(fresh, sink);
  }
  for (File& file : files_) file.tail.reject_remainder(sink);
  IngestTotals totals;
  for (auto& [name, log] : logs_) {
    totals += {.warnings = std::exchange(log.warnings, {})};
    if (!std::exchange(log.has_read, false)) continue;
    const IngestTotals own = log.loader.flush(sink);
    totals += own;
    log.memory.has_rows = log.memory.has_rows || own.rows > 0;
    log.memory.rows = log.loader.rows().memory();
    if (log.is_stored) notes_.set_memory(name, log.memory);
    note_year(log);
  }
  is_starting_ = is_starting_ && !caught_up();
  tidy();
  save();
  return totals;
}

/// Keeps the number of descriptors, buffers and bookmarks bounded, however long it runs.
void Follower::tidy() {
  std::size_t lost = 0;
  std::set<const FollowedLog*> used;
  for (auto file = files_.end(); file != files_.begin();) {
    Tail& tail = (--file)->tail;
    const bool is_useless = tail.mark.is_lost
                                ? !tail.is_known() || ++lost > kMostLostFiles
                                : file->claim == Claim::AsCopy && file->is_judged && !file->is_read;
    if (is_useless) {
      notes_.erase_bookmark(file->key);
      file = files_.erase(file);
      continue;
    }
    used.insert(&tail.log());
    // The live file stays open, since it may be moved to where it cannot be found.
    if (tail.file.is_open() && tail.file.has_rested(kIdleAfter))
      tail.rest(tail.mark.path != tail.mark.log || tail.file.is_deleted());
  }
  std::erase_if(logs_, [&](const auto& entry) { return !used.contains(&entry.second); });
}

void Follower::save() {
  for (File& file : files_) {
    if (!file.is_read) {
      if (file.is_judged) notes_.erase_bookmark(file.key);
    } else if (!file.tail.file.is_pipe() && (file.key.empty() || file.tail.mark != file.saved)) {
      notes_.set_bookmark(file.key, file.saved = file.tail.mark);
    }
  }
}

bool Follower::ended() const {
  const auto has_ended = [](const File& file) { return file.tail.has_ended(); };
  const auto is_pipe = [&](const Operand& operand) {
    return std::ranges::any_of(
        files_, [&](const File& file) { return file.tail.mark.path == operand.path; });
  };
  return std::ranges::all_of(files_, has_ended) && std::ranges::all_of(operands_, is_pipe);
}

}  // namespace varve
