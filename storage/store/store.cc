#include "storage/store/store.h"

#include <fmt/format.h>

#include <cstdlib>
#include <utility>

#include "storage/base/assert.h"
#include "storage/store/keys.h"
#include "storage/store/pinned_files.h"
#include "varve/error.h"

namespace varve {
namespace {

namespace fs = std::filesystem;

struct CommitRecord {
  std::uint64_t number = 0;
  std::uint64_t garbage = 0;
};

CommitRecord read_commit(const StoreView& view, std::uint64_t at_least) {
  CommitRecord record;
  if (const std::optional<std::string> bytes = view.get(keys::kCommit)) {
    std::string_view in = *bytes;
    record.number = decode_int(in);
    record.garbage = decode_int(in);
  }
  if (record.number < at_least) {
    throw_damaged(fmt::format("a file is missing or cut short: commit {} was made, but only {} {}",
                              at_least, record.number, "can be read"));
  }
  return record;
}

}  // namespace

std::uint64_t commit_number(const StoreView& view) { return read_commit(view, 0).number; }

Store::Store(const Folder& folder, Rocks::Mode mode, const StoreOptions& options)
    : options_(options), folder_(folder), staging_(folder.staging()) {
  // Opening to write deletes the files that the manifest does not name. Look first, so that a
  // damaged manifest does not cost the data too.
  if (mode == Rocks::Mode::Write) read(folder, options);
  rocks_ = std::make_shared<Rocks>(folder.store(), mode, options);
  fs::remove_all(staging_);
  fs::create_directory(staging_);
  refresh();
  const CommitRecord record = read_commit(*this, folder.least_commit());
  commit_number_ = record.number;
  garbage_ = record.garbage;
}

Store::Store(const StoreOptions& options) : options_(options) { refresh(); }

Store::~Store() { rollback(); }

StoreView Store::read(const Folder& folder, const StoreOptions& options) {
  // Commits made meanwhile do not matter. Another attempt is needed only if the writer replaced
  // the manifest, or merged tables twice, in the instant that pinning takes.
  for (;;) {
    const std::uint64_t at_least = std::max<std::uint64_t>(1, folder.least_commit());
    const auto files = std::make_shared<PinnedFiles>(options.file_system(), folder.store());
    try {
      StoreView view({}, std::make_shared<Rocks>(files, options));
      read_commit(view, at_least);
      return view;
    } catch (const Error& error) {
      if (error.kind() != Error::Kind::Database || files->undisturbed()) throw;
    }
  }
}

StoreView Store::snapshot() {
  finish_write();
  // A view of our own instance would keep it open after the writer has gone, and its closing
  // would then delete the next writer's files.
  if (folder_) return read(*folder_, {options_.memory, options_.env});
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
  if (!open_->inserted.contains(key)) garbage_ += key.size() + bytes;
  open_->set(std::move(key), std::nullopt);
}

void Store::spill(std::size_t enough) {
  if (is_rehearsing_) return;
  if (crowded() || (rocks_ && open_->memory >= enough)) begin_write(false);
}

void Store::commit() {
  commit_in_background();
  finish_write();
}

void Store::commit_in_background() {
  if (is_rehearsing_ || (open_->entries.empty() && commit_files_.empty())) return;
  std::string record;
  encode_int(static_cast<std::int64_t>(++commit_number_), record);
  encode_int(static_cast<std::int64_t>(garbage_), record);
  put(std::string(keys::kCommit), std::move(record));
  if (rocks_ || open_->memory + (frozen_ ? frozen_->memory : 0) > options_.memory / 16) {
    return begin_write(true);
  }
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
  VARVE_ASSERT(frozen_ == nullptr && !open_->entries.empty());
  commit_files_.push_back(staging_ / fmt::format("{}.sst", ++files_made_));
  frozen_ = std::exchange(open_, std::make_shared<Changes>());
  ThreadPool& threads = options_.threads != nullptr ? *options_.threads : alone_;
  writing_ = threads.start(
      [this, commits, changes = frozen_, files = commit_files_, number = commit_number_] {
        rocks_->write_file(*changes, files.back());
        if (!commits) return;
        rocks_->ingest(files);
        if (folder_) folder_->set_least_commit(number);
        try {
          rocks_->merge_files();
        } catch (const Error&) {
          return;  // The commit stands. The next write meets the same cause and reports it.
        }
      });
  layers_ = {open_, frozen_};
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
  commit_files_.clear();
  std::error_code ignored;
  for (const auto& file : fs::directory_iterator(staging_, ignored)) fs::remove(file, ignored);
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

void Store::refresh() {
  layers_ = {open_};
  if (frozen_) layers_.push_back(frozen_);
  if (rocks_) reader_ = std::make_unique<RocksReader>(rocks_);
}

void Store::maintain() {
  if (is_rehearsing_) return;
  process_.refuse_inherited_writer();
  finish_write();
  if (!folder_) return;
  // Or the commit below would take half of the caller's next one with it.
  VARVE_ASSERT(open_->entries.empty() && commit_files_.empty());
  if (garbage_ > (32 << 10) && garbage_ > rocks_->disk_bytes() / 4) {
    try {
      rocks_->compact_all(options_.cancelled);
      garbage_ = 0;
      put(std::string(keys::kCommit), "");
      commit();
    } catch (const Error&) {
      // Nothing is lost, and the commit before must not seem to have failed. The next write
      // meets the same cause and reports it, or takes up a compaction that was cancelled.
      rollback();
    }
  }
  refresh();  // The old iterators pin the files that were compacted.
}

fs::path Store::temporary_folder() const {
  return staging_.empty() ? fs::temp_directory_path() : staging_;
}

}  // namespace varve
