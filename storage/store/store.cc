#include "storage/store/store.h"

#include <fmt/format.h>

#include <cstdlib>
#include <utility>

#include "storage/base/assert.h"
#include "storage/store/commit_reader.h"
#include "storage/store/keys.h"
#include "varve/error.h"

namespace varve {
namespace {

namespace fs = std::filesystem;

}  // namespace

Store::Store(const Folder& folder, Rocks::Mode mode, const StoreOptions& options)
    : options_(options),
      folder_(folder),
      staging_(folder.staging()),
      has_journal_(mode == Rocks::Mode::Write) {
  // Opening to write deletes the files that the manifest does not name. Look first, so that a
  // damaged manifest does not cost the data too.
  if (mode == Rocks::Mode::Write) CommitReader(folder, options).read(true);
  rocks_ = std::make_shared<Rocks>(folder.store(), mode, options);
  fs::remove_all(staging_);
  fs::create_directory(staging_);
  refresh();
  last_ = CommitRecord::of(*this, folder.least_commit());
  is_stored_interim_ = last_.is_interim;
  if (!is_stored_interim_) rocks_->let_go();
  recover_journal();
  garbage_ = last_.garbage;
  is_interim_ = last_.is_interim;
}

void Store::recover_journal() {
  JournalReader journal(folder_.value().journal());
  const bool follows = journal.read_on(last_.number);
  VARVE_ASSERT(follows);  // The CommitReader has seen to that.
  journal_ = journal.contents();
  if (journal_.all.empty()) return void(fs::remove(folder_->journal()));
  last_ = journal_.all.record();
  checkpoint();
}

Store::Store(const StoreOptions& options) : options_(options) { refresh(); }

Store::~Store() {
  rollback();
  try {
    if (!process_.is_inherited() && !has_failed_) checkpoint();
  } catch (const std::exception&) {
    return;  // Nothing is lost: readers and the next writer find the journal.
  }
}

StoreView Store::snapshot() {
  // A view of a folder's RocksDB would keep it open after the writer has gone, and its closing
  // would then delete the next writer's files.
  VARVE_ASSERT(!folder_);
  finish_write();
  if (frozen_) return {{frozen_}, rocks_};
  return {{}, rocks_};
}

void Store::draft_from(const Store& base, SegmentId first_unused) {
  VARVE_ASSERT(!folder_ && !frozen_ && open_->entries.empty());
  rocks_ = base.rocks_;
  unstored_from_ = keys::segment_prefix(first_unused);
  refresh();
  layers_.insert(layers_.end(), base.layers_.begin(), base.layers_.end());
}

void Store::absorb(Store& draft) {
  // Emptied first, since a draft that still reads this store would keep it from moving on.
  draft.layers_ = {draft.open_};
  draft.reader_.reset();
  draft.rocks_.reset();
  for (auto& [key, value] : draft.open_->entries) open_->set(key, std::move(value));
  *draft.open_ = {};
  garbage_ += std::exchange(draft.garbage_, 0);
}

void Store::erase(std::string key, std::size_t bytes) {
  // What only the journal has had is gone at the next checkpoint.
  if (!open_->inserted.contains(key) && !journal_.all.has(key)) garbage_ += key.size() + bytes;
  open_->set(std::move(key), std::nullopt);
}

void Store::spill(std::size_t enough) {
  if (is_rehearsing_) return;
  if (crowded() || (rocks_ && open_->memory >= enough)) begin_write(false);
}

/// A journal whose end is unknown cannot be appended to, and RocksDB refuses to go on anyway.
void Store::watching_for_failure(absl::FunctionRef<void()> write) {
  if (std::exchange(has_failed_, true))
    throw Error(Error::Kind::Database, "storage failed: an earlier write did not succeed");
  write();
  has_failed_ = false;
}

void Store::commit() {
  commit_unsynced();
  sync();
}

void Store::commit_unsynced() {
  begin_commit();
  finish_write();
}

void Store::commit_in_background() {
  begin_commit();
  if (!writing_.pending()) sync();
}

void Store::sync() {
  if (!journal_file_) return;
  watching_for_failure([&] { journal_file_->sync(); });
  if (!journal_.finished.empty()) rocks_->let_go();
}

void Store::begin_commit() {
  if (is_rehearsing_ ||
      (open_->entries.empty() && commit_files_.empty() && is_interim_ == last_.is_interim))
    return;
  last_ = {last_.number + 1, garbage_, is_interim_};
  put(std::string(keys::kCommit), last_.encode());
  if (has_journal_ && commit_files_.empty() && open_->memory <= options_.small_commit)
    return commit_to_journal();
  const bool fits_memory = open_->memory + (frozen_ ? frozen_->memory : 0) <= options_.memory / 16;
  !rocks_&& fits_memory ? commit_in_memory() : begin_write(true);
}

void Store::commit_to_journal() {
  process_.refuse_inherited_writer();
  rocks_->refuse_displaced();
  finish_write();
  if (journal_file_ && journal_file_->size() > 4 * options_.small_commit) checkpoint();
  watching_for_failure([&] {
    if (!journal_file_) journal_file_.emplace(options_.file_system(), folder_.value().journal());
    journal_file_->append(*open_);
  });
  journal_.add(std::exchange(*open_, {}), last_);
  lay_layers();
}

void Store::checkpoint() {
  if (journal_.all.empty()) return;
  VARVE_ASSERT(!writing_.pending());
  const auto store = [&](const CommitLayers& commits) {
    const std::string file = new_file_name();
    rocks_->write_file(commits.joined(), file);
    ingest({file}, commits.record());
  };
  watching_for_failure([&] {
    // The last finished commit goes on its own, so that it can be held.
    if (!journal_.finished.empty() && journal_.all.record().is_interim) store(journal_.finished);
    store(journal_.all);
  });
  journal_ = {};
  journal_file_.reset();
  fs::remove(folder_.value().journal());
  refresh();
}

void Store::ingest(const std::vector<std::string>& files, const CommitRecord& record) {
  if (record.is_interim && !is_stored_interim_) rocks_->hold();
  rocks_->ingest(files);
  is_stored_interim_ = record.is_interim;
  if (folder_) folder_->set_least_commit(record.number);
  try {
    if (!record.is_interim) rocks_->let_go();
    rocks_->merge_files();
  } catch (const std::runtime_error&) {
    return;  // The commit stands. The next write meets the same cause and reports it.
  }
}

void Store::commit_in_memory() {
  VARVE_ASSERT(commit_files_.empty());  // Spilling would have moved the store to disk.
  layers_.clear();
  if (frozen_.use_count() != 1) {
    frozen_ = frozen_ ? std::make_shared<Changes>(*frozen_) : std::make_shared<Changes>();
  }
  for (auto& [key, value] : open_->entries) {
    if (value) {
      frozen_->set(key, std::move(value));
    } else {
      frozen_->entries.erase(key);
    }
  }
  *open_ = {};
  refresh();
}

void Store::begin_write(bool commits) {
  process_.refuse_inherited_writer();
  if (!rocks_) move_to_disk();
  finish_write();
  checkpoint();
  VARVE_ASSERT(frozen_ == nullptr && !open_->entries.empty());
  commit_files_.push_back(new_file_name());
  frozen_ = std::exchange(open_, std::make_shared<Changes>());
  ThreadPool& threads = options_.threads != nullptr ? *options_.threads : alone_;
  writing_ =
      threads.start([this, commits, changes = frozen_, files = commit_files_, record = last_] {
        rocks_->write_file(*changes, files.back());
        if (commits) ingest(files, record);
      });
  lay_layers();
  if (!commits) return;
  commit_files_.clear();
  // A pool of one would put the commit off until the next, and readers would lag behind.
  if (threads.threads() == 1) finish_write();
}

void Store::finish_write() {
  if (!writing_.pending()) return;
  process_.refuse_inherited_writer();
  const std::exception_ptr failure = await_write();
  refresh();
  if (failure) std::rethrow_exception(failure);
}

std::exception_ptr Store::await_write() {
  std::exception_ptr failure;
  try {
    writing_.get();
  } catch (...) {
    failure = std::current_exception();
    has_failed_ = true;
  }
  frozen_.reset();
  return failure;
}

void Store::rollback() {
  if (process_.is_inherited()) return;
  // Its failure is dropped: the caller is giving up already.
  if (writing_.pending()) await_write();
  *open_ = {};
  is_rehearsing_ = false;
  is_interim_ = last_.is_interim;
  commit_files_.clear();
  std::error_code ignored;
  if (!rocks_ || !rocks_->is_displaced()) {
    for (const auto& file : fs::directory_iterator(staging_, ignored)) fs::remove(file, ignored);
  }
  refresh();
}

void Store::move_to_disk() {
  VARVE_ASSERT(!folder_ && !writing_.pending() && commit_files_.empty());
  std::string folder = fs::temp_directory_path() / "varve-XXXXXX";
  if (::mkdtemp(folder.data()) == nullptr) {
    throw Error(Error::Kind::Database, fmt::format("cannot create {}: {}", folder,
                                                   std::generic_category().message(errno)));
  }
  // The folder goes with the last user of RocksDB, which may be a snapshot.
  const std::shared_ptr<void> cleanup(nullptr, [folder, process = process_](void*) {
    std::error_code ignored;
    if (!process.is_inherited()) fs::remove_all(folder, ignored);
  });
  staging_ = fs::path(folder) / "staging";
  fs::create_directory(staging_);
  const std::shared_ptr<Rocks> rocks(
      new Rocks(fs::path(folder) / "store", Rocks::Mode::Create, options_),
      [cleanup](const Rocks* closing) { delete closing; });
  if (frozen_) {
    const std::string file = staging_ / "memory.sst";
    rocks->write_file(*frozen_, file);
    rocks->ingest({file});
  }
  rocks_ = rocks;
  frozen_.reset();
  refresh();
}

void Store::lay_layers() {
  layers_ = {open_};
  if (frozen_) layers_.push_back(frozen_);
  layers_.insert(layers_.end(), journal_.all.layers().begin(), journal_.all.layers().end());
}

void Store::refresh() {
  lay_layers();
  if (rocks_) reader_ = std::make_unique<RocksReader>(rocks_);
}

void Store::compact(bool every_file) {
  if (!folder_) return;
  VARVE_ASSERT(open_->entries.empty() && commit_files_.empty() && !last_.is_interim);
  checkpoint();
  rocks_->compact_all(options_.cancelled, every_file);
  garbage_ = 0;
  put(std::string(keys::kCommit), "");
  commit();
}

void Store::maintain() {
  if (is_rehearsing_) return;
  process_.refuse_inherited_writer();
  finish_write();
  if (!folder_) return;
  // Or the commit below would take half of the caller's next one with it.
  VARVE_ASSERT(open_->entries.empty() && commit_files_.empty());
  // While it is held, a compaction would only add to what is on disk.
  if (garbage_ <= (32 << 10) || garbage_ <= rocks_->disk_bytes() / 4 || last_.is_interim) return;
  try {
    compact(false);
  } catch (const Error&) {
    // Nothing is lost, and the commit before must not seem to have failed. The next write
    // meets the same cause and reports it, or takes up a compaction that was cancelled.
    rollback();
  }
  refresh();  // The old iterators pin the files that were compacted.
}

fs::path Store::temporary_folder() const {
  return staging_.empty() ? fs::temp_directory_path() : staging_;
}

}  // namespace varve
