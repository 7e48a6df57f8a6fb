#pragma once

#include <rocksdb/file_system.h>
#include <rocksdb/listener.h>

#include <atomic>
#include <charconv>
#include <mutex>
#include <set>
#include <thread>

/// Keeps RocksDB from deleting what is still needed, and from making a failed write worse.
namespace varve {

/// When the manifest fails to sync, RocksDB 7.8 deletes the files that it was ingesting, though the
/// record that names them may have reached the disk. This keeps them. The next open reads the
/// manifest, and then finds a whole commit or files to clear away.
///
/// It also keeps the tables of a HeldManifest.
class DeletionGuard : public rocksdb::FileSystemWrapper {
 public:
  using FileSystemWrapper::FileSystemWrapper;
  const char* Name() const override { return "varve.DeletionGuard"; }

  template <typename Ingest>
  rocksdb::Status protect(const Ingest& ingest) {
    ingester_ = std::this_thread::get_id();
    rocksdb::Status status = ingest();
    if (!status.ok()) keep_all();
    ingester_ = std::thread::id();
    return status;
  }

  void keep_all() { keeps_all_ = true; }
  void keep_tables_through(std::uint64_t number) { last_kept_ = number; }
  void delete_kept_tables() {
    const std::scoped_lock lock(mutex_);
    last_kept_ = 0;
    // The next open clears away any that is left.
    for (const std::string& path : std::exchange(kept_, {}))
      target()->DeleteFile(path, {}, nullptr).PermitUncheckedError();
  }

  rocksdb::IOStatus DeleteFile(const std::string& path, const rocksdb::IOOptions& options,
                               rocksdb::IODebugContext* debug) override {
    if (keeps_all_ || ingester_ == std::this_thread::get_id()) return rocksdb::IOStatus::OK();
    const std::scoped_lock lock(mutex_);
    std::uint64_t number = UINT64_MAX;
    if (path.ends_with(".sst"))
      std::from_chars(&path[path.rfind('/') + 1], path.data() + path.size(), number);
    if (number > last_kept_) return target()->DeleteFile(path, options, debug);
    kept_.insert(path);
    return rocksdb::IOStatus::OK();
  }

  /// RocksDB copies a file that it cannot link only if told "not supported". FAT, exFAT and many
  /// shared folders say EPERM instead. Where the cause is a real fault, the copy meets it too.
  rocksdb::IOStatus LinkFile(const std::string& from, const std::string& to,
                             const rocksdb::IOOptions& options,
                             rocksdb::IODebugContext* debug) override {
    const rocksdb::IOStatus status = target()->LinkFile(from, to, options, debug);
    return status.ok() ? status : rocksdb::IOStatus::NotSupported(status.ToString());
  }

 private:
  std::atomic<std::thread::id> ingester_;
  std::atomic<bool> keeps_all_ = false;
  std::atomic<std::uint64_t> last_kept_ = 0;
  std::mutex mutex_;
  std::set<std::string> kept_;
};

/// After a full disk RocksDB would try to go on by itself, from what it has in memory. A writer
/// opens the database again instead, and so goes on from what is on disk.
class NoRecovery : public rocksdb::EventListener {
 public:
  void OnErrorRecoveryBegin(rocksdb::BackgroundErrorReason, rocksdb::Status,
                            bool* recover) override {
    *recover = false;
  }
};

}  // namespace varve
