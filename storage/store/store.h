#pragma once

#include <absl/functional/function_ref.h>

#include <exception>
#include <memory>
#include <optional>

#include "storage/base/thread_pool.h"
#include "storage/store/folder.h"
#include "storage/store/journal.h"
#include "storage/store/keys.h"
#include "storage/store/view.h"

namespace varve {

/// A StoreView that can be written. It reads its own writes, which others see once committed.
class Store : public StoreView {
 public:
  /// The caller holds the folder's lock.
  Store(const Folder& folder, Rocks::Mode mode, const StoreOptions& options);
  /// A store that leaves nothing behind. It lives in memory until it outgrows the budget, and
  /// then moves to a temporary folder.
  explicit Store(const StoreOptions& options);
  ~Store();

  /// A *draft* of another store lets a thread of its own write, while the other is left alone. It
  /// is a temporary store with nothing committed. This makes it read what `base` holds now,
  /// which is nothing of `first_unused` or any later segment.
  void draft_from(const Store& base, SegmentId first_unused);
  /// Moves a draft's writes into the open commit.
  void absorb(Store& draft);
  std::size_t open_memory() const { return open_->memory; }

  /// The last commit of a temporary store, unaffected by later writes. It may outlive this object.
  /// For any other there is the CommitReader.
  StoreView snapshot();

  void put(std::string key, std::string value) { open_->set(std::move(key), std::move(value)); }
  /// The same for a key that is known to be absent. If it is erased before it has left memory, no
  /// deletion is written for later scans to step over.
  void insert(std::string key, std::string value) {
    open_->insert(std::move(key), std::move(value));
  }
  /// `bytes` is the size of the entry, which is garbage on disk until a compaction.
  void erase(std::string key, std::size_t bytes);

  /// Whether the writes held in memory have used up their share of the budget.
  bool crowded() const { return open_->memory > options_.memory / 16; }
  /// Moves the writes so far to disk if crowded, or if they take `enough` memory. They stay part of
  /// the commit, but cannot be read until it is made.
  void spill(std::size_t enough = SIZE_MAX);

  /// Whether the commits from now on are interim ones (commit_record.h). Ending that is a change to
  /// be committed.
  void set_interim(bool is_interim) { is_interim_ = is_interim && folder_; }
  bool is_interim() const { return is_interim_; }

  void commit();
  /// The same, but a small commit becomes durable only with the next, or with sync().
  void commit_unsynced();
  void sync();
  /// Returns while the commit is being written, if there is a thread to write it. A failure may
  /// be thrown by a later call.
  void commit_in_background();
  /// Until the next rollback(), all writes stay in memory and nothing is committed.
  void rehearse() { is_rehearsing_ = true; }
  /// Drops the writes since the last commit. One that is being written is finished first.
  void rollback();

  /// Moves the journal's commits into RocksDB.
  void checkpoint();
  /// Reclaims garbage, where that is due. All writes must be committed.
  void maintain();
  /// Reclaims it now. With `every_file`, no table is left with any entry that is gone, though the
  /// manifest may name its key until the store is opened again. The last commit must be finished.
  void compact(bool every_file);

  /// Where temporary files go: on the database's disk, if it has one.
  std::filesystem::path temporary_folder() const;

 private:
  void watching_for_failure(absl::FunctionRef<void()> write);
  void lay_layers();
  void commit_in_memory();
  void commit_to_journal();
  void begin_commit();
  std::string new_file_name() { return staging_ / (std::to_string(++files_made_) + ".sst"); }
  void ingest(const std::vector<std::string>& files, const CommitRecord& record);
  void recover_journal();
  void begin_write(bool commits);
  void finish_write();
  /// Returns what the write threw, if anything.
  std::exception_ptr await_write();
  void move_to_disk();
  void refresh();

  StoreOptions options_;
  OwningProcess process_;
  std::optional<Folder> folder_;
  std::filesystem::path staging_;
  std::shared_ptr<Changes> open_ = std::make_shared<Changes>();
  std::shared_ptr<Changes> frozen_;  // Being written, or with no RocksDB all that is committed.
  ThreadPool alone_{1};              // Stands in if the options name no pool.
  Task<void> writing_;
  std::vector<std::string> commit_files_;  // Written for the open commit, and not yet ingested.
  bool is_rehearsing_ = false;
  bool has_failed_ = false;
  std::uint64_t files_made_ = 0;
  std::uint64_t garbage_ = 0;
  bool is_interim_ = false;
  CommitRecord last_;
  bool has_journal_ = false;  // A folder that is being created has none.
  JournalContents journal_;
  std::optional<JournalWriter> journal_file_;
  bool is_stored_interim_ = false;  // Of the last commit that RocksDB has.
};

}  // namespace varve
