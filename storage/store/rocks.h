#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "storage/base/process.h"
#include "storage/store/changes.h"
#include "storage/store/file.h"
#include "storage/store/rocks_exit.h"

namespace rocksdb {
class DB;
class Env;
class FileSystem;
}  // namespace rocksdb

namespace varve {

class DeletionGuard;
class PinnedFiles;
class ThreadPool;

struct StoreOptions {
  std::size_t memory = std::size_t{1} << 30;  ///< The whole budget, of which the store takes part.
  rocksdb::Env* env = nullptr;                ///< For tests that inject faults.
  /// Asked while the store is compacted, which it can end early.
  std::function<bool()> cancelled;
  /// Writes files in the background, and outlives the store. With none, the caller does.
  ThreadPool* threads = nullptr;
  /// The most bytes of a commit that goes to the journal. That takes four times as many in all.
  std::size_t small_commit = std::min<std::size_t>(memory / 64, 1 << 20);

  std::shared_ptr<rocksdb::FileSystem> file_system() const;
};

/// Views into the store, valid until it is next used.
struct Entry {
  std::string_view key;
  std::string_view value;
};

/// RocksDB, used as a set of immutable sorted files. Nothing goes through its memtable or its log:
/// a commit writes files and ingests them, which is one synced edit of the manifest. So a commit
/// of any size is atomic, and a reader can only see whole commits.
class Rocks {
 public:
  enum class Mode { Create, Write };

  /// Opens to write. The caller is the only writer.
  Rocks(const std::filesystem::path& folder, Mode mode, const StoreOptions& options);
  /// Opens to read, whatever a writer does meanwhile.
  Rocks(const std::shared_ptr<PinnedFiles>& files, const StoreOptions& options);
  ~Rocks();

  /// Whether a writer's folder has been moved or removed. Its path may then lead to another
  /// database, so it neither writes nor cleans up there.
  bool is_displaced() const { return folder_ && !folder_->has_its_name(); }
  void refuse_displaced() const;

  /// Writes a file that is not yet part of the database. `changes` must not be empty.
  void write_file(const Changes& changes, const std::string& path) const;
  /// Atomic and durable. Later files win where they overlap.
  void ingest(const std::vector<std::string>& files);

  /// Keeps what it has now readable, whatever is ingested, until let_go(). That outlasts the
  /// process.
  void hold();
  void let_go();
  bool is_holding() const { return is_holding_; }

  std::uint64_t disk_bytes() const;
  /// Joins files of like size, so that they do not pile up. It drops no deletions.
  void merge_files();
  /// Throws if `cancelled`, which it asks now and then, returns true.
  /// With `every_file`, none stays as it is.
  void compact_all(const std::function<bool()>& cancelled, bool every_file);
  void verify_checksums() const;

 private:
  friend class RocksReader;

  OwningProcess process_;
  std::optional<File> folder_;            // In a writer.
  std::shared_ptr<DeletionGuard> guard_;  // Null in a reader.
  std::unique_ptr<rocksdb::Env> env_;
  std::optional<ForkedExit> forked_exit_;  // In a writer.
  std::unique_ptr<rocksdb::DB> db_;
  bool is_holding_ = false;
};

/// Reads the database as it was when this object was made.
class RocksReader {
 public:
  explicit RocksReader(std::shared_ptr<Rocks> rocks);
  ~RocksReader();

  /// The nearest entry at or after, or at or before, the chunk key `key` within its sequence.
  /// Consults Bloom filters, so a sequence that does not exist costs no read.
  std::optional<Entry> nearest_chunk(std::string_view key, bool backward, bool inclusive);
  /// The first entry that begins with `prefix` and lies at or after `key`.
  std::optional<Entry> next(std::string_view prefix, std::string_view key, bool inclusive);

 private:
  struct Iterators;

  std::shared_ptr<Rocks> rocks_;
  std::unique_ptr<Iterators> iterators_;
};

}  // namespace varve
