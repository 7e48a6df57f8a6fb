#include "storage/ingest/follow/follower.h"

#include <algorithm>
#include <tuple>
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

/// Within one log: by the numbers and dates in their names, and else by when they were written.
bool is_older(const Tail& a, const Tail& b) {
  const Rotation first(a.mark.path);
  const Rotation second(b.mark.path);
  const auto is_stamped = [](const Rotation& name) { return name.number || !name.date.empty(); };
  if (is_stamped(first) && is_stamped(second)) return first.is_older_than(second);
  const auto age = [&](const Tail& tail, const Rotation& name) {
    return std::tuple(!is_stamped(name), tail.mark.path == tail.mark.log, tail.file.modified(),
                      name.is_compressed);
  };
  return age(a, first) < age(b, second);
}

}  // namespace

Follower::Follower(std::vector<Input> inputs, const Schema& schema, const StoreView& store,
                   Objection to_repeats)
    : inputs_(std::move(inputs)),
      schema_(schema),
      to_repeats_(std::move(to_repeats)),
      notes_(store, schema.name, input().options.reread) {
  if (!input().options.rejects.empty()) rejects_ = std::make_shared<Rejects>(input());
  const Loader checks_the_options(input(), schema, rejects_);
  for (const Input& each : inputs_) {
    if (is_sqlite(each)) throw Error(Error::Kind::Usage, "--follow cannot read a SQLite file");
    if (each.file == "-") {
      add_file(log_named(each.file), {each.file, each.file}, true);
    } else {
      Operand& operand = operands_.emplace_back(each.file);
      operand.since = notes_.since(operand.path);
    }
  }
  for (const auto& [key, mark] : notes_.bookmarks()) {
    if (operand_for(mark.path) != nullptr || operand_for(mark.log) != nullptr ||
        operand_for(mark.provenance.name) != nullptr) {
      log_named(mark.log);
    }
  }
}

const Operand* Follower::operand_for(const std::string& path) const {
  const auto found =
      std::ranges::find_if(operands_, [&](const Operand& operand) { return operand.fits(path); });
  return found == operands_.end() ? nullptr : &*found;
}

FollowedLog& Follower::log_named(const std::string& name) {
  const auto [entry, is_new] = logs_.try_emplace(name, input(), schema_, rejects_);
  FollowedLog& log = entry->second;
  if (!is_new) return log;
  if (schema_.copy || to_repeats_)
    log.loader.screen = [this, &log, name](Word* row) { return count_row(log, name, row); };
  RowReader& rows = log.loader.rows();
  rows.conventions().following = true;
  rows.take_as_live();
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
    file.is_new = false;
    if (Provenance& provenance = file.tail.mark.provenance; provenance.name.empty()) {
      provenance.name = operand_for(file.saved.path) != nullptr ? file.saved.path : name;
      provenance.target = real_path(provenance.name);
    }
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

/// Numbers the row, or says why it is bad.
std::string Follower::count_row(FollowedLog& log, const std::string& name, Word* row) {
  if (!log.counts) {
    log.counts.emplace(notes_.counts_prefix(name), schema_);
    if (!log.is_stored) log.counts->clear(*store_);
  }
  const Word count = log.counts->add(row, *store_);
  if (log.counts->unsaved_bytes() > memory_ / 4) log.counts->save(*store_);
  if (!schema_.copy) return count > 1 ? to_repeats_(row) : "";
  row[schema_.slot(*schema_.copy)] = count;
  return {};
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

/// These two return false if a file was lost or has turned up as a copy, since others must then be
/// looked for first.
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
    if (!file->is_judged && judge(*file)) return false;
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
    const std::string& log = a->tail.mark.log;
    return log != b->tail.mark.log ? log < b->tail.mark.log : is_older(a->tail, b->tail);
  });
  return fresh;
}

/// Decides whether a new file is to be read from its start, from another's bookmark, or not at all.
/// Returns whether it has taken over a bookmark.
bool Follower::judge(File& file) {
  Tail& tail = file.tail;
  file.is_read = false;
  // Whenever it cannot be told yet, the file is left for the next poll.
  const std::optional<std::string> opening = tail.opening();
  if (!opening) return false;
  tail.file.take_news();
  for (File& other : files_) {
    Tail& original = other.tail;
    if (&other == &file || original.file.is_pipe()) continue;
    if (!original.is_known()) {
      // It may be a copy of the live file, before any of that has been read.
      const bool is_live = original.mark.path == tail.mark.log && !original.mark.is_lost;
      if (!is_live || file.is_no_copy || opening->empty() || !original.file.look()) continue;
      if (original.opening().value_or(*opening).starts_with(*opening)) return false;
      continue;
    }
    // The file that takes a log's name may well begin as the one before it did.
    const bool is_successor = tail.mark.path == original.mark.log || file.is_no_copy;
    const bool is_gone = original.mark.is_lost || original.file.is_deleted();
    if ((is_successor && !is_gone) || !may_be_copy(*opening, original.mark)) continue;
    const Tail::Likeness likeness = tail.compare(original);
    if (likeness == Tail::Likeness::Other || (is_successor && likeness == Tail::Likeness::Short))
      continue;
    if (is_gone || (original.mark.is_short && likeness == Tail::Likeness::Reaches)) {
      tail.succeed(original, likeness);
      original.forget(tail.is_longer_than(original.mark.offset));
      file.is_judged = file.is_read = true;
      file.searched_at.clear();
      return true;
    }
    if (original.is_behind()) return false;
    file.is_judged = !tail.is_longer_than(original.seen());
    if (file.is_judged) return false;
  }
  file.is_judged = true;
  file.is_read = file.claim == Claim::Named || !file.key.empty() ||
                 (file.claim == Claim::IfRecent && tail.file.modified() >= file.since);
  if (file.is_read) tail.wake();
  return false;
}

IngestTotals Follower::poll(const IngestSink& sink, Store& store) {
  store_ = &store;
  memory_ = sink.memory;
  allowance_ = kBytesPerPoll;
  for (bool is_done = false; !is_done;) {
    discover();
    const std::vector<File*> fresh = look_at_new();
    is_done = read_known(sink) && !discover_rotated() && read_new(fresh, sink);
  }
  for (File& file : files_) file.tail.reject_remainder(sink);
  note_losses(sink);
  IngestTotals totals;
  for (auto& [name, log] : logs_) {
    totals += {.warnings = std::exchange(log.warnings, {})};
    if (!std::exchange(log.has_read, false)) continue;
    const IngestTotals own = log.loader.flush(sink);
    if (sink.end_file) sink.end_file(name);
    if (log.counts) log.counts->save(store);
    totals += own;
    log.memory.has_rows = log.memory.has_rows || own.rows > 0;
    log.memory.rows = log.loader.rows().memory();
    if (log.is_stored) notes_.set_memory(name, log.memory);
    note_year(log);
  }
  is_starting_ = is_starting_ && !caught_up();
  tidy();
  save();
  notes_.save(store);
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
    if (is_useless && !tail.mark.provenance.is_missed) {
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

std::vector<int> Follower::descriptors() const {
  std::vector<int> open;
  for (const File& file : files_) {
    if (file.is_read && !file.tail.has_ended() && file.tail.file.is_open())
      open.push_back(file.tail.file.descriptor());
  }
  return open;
}

std::uint64_t Follower::unread_bytes() const {
  std::uint64_t bytes = 0;
  for (const File& file : files_) {
    const Tail& tail = file.tail;
    if (!caught_up() && file.is_read && !tail.mark.is_lost)
      bytes += tail.file.size() - std::min(tail.file.size(), tail.mark.offset);
  }
  return bytes;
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
