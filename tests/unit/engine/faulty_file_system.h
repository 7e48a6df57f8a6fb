#pragma once

#include <rocksdb/file_system.h>
#include <sys/stat.h>

#include <atomic>
#include <filesystem>
#include <map>
#include <mutex>
#include <optional>

#include "storage/store/file.h"

namespace varve {

/// Fails chosen writes, and knows which bytes and folder entries a power cut would lose.
class FaultyFileSystem : public rocksdb::FileSystemWrapper {
  using IOStatus = rocksdb::IOStatus;
  using IOOptions = rocksdb::IOOptions;
  using Debug = rocksdb::IODebugContext;
  using FilePointer = std::unique_ptr<rocksdb::FSWritableFile>;

 public:
  /// Of the calls that change something, those numbered `first` to `last` fail.
  FaultyFileSystem(int first, int last)
      : FileSystemWrapper(rocksdb::FileSystem::Default()), first_(first), last_(last) {}

  const char* Name() const override { return "FaultyFileSystem"; }
  bool has_failed() const { return calls_ > first_; }

  /// For when RocksDB is closed.
  void lose_unsynced(const std::filesystem::path& folder) {
    for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
      // The inode of a file that it has written may since have gone to one that it has not.
      if (entry.path().filename() != "JOURNAL" && entry.path().parent_path().filename() != "store")
        continue;
      if (entry.path().filename() == "HELD") continue;
      const auto synced = synced_sizes_.find(inode_of(entry.path()));
      if (synced != synced_sizes_.end()) std::filesystem::resize_file(entry, synced->second);
    }
    for (const auto& [path, before] : unsynced_entries_) {
      std::filesystem::remove(path);
      if (before) replace_file(path, *before);
    }
  }

  IOStatus NewWritableFile(const std::string& path, const rocksdb::FileOptions& options,
                           FilePointer* file, Debug* debug) override {
    IOStatus status =
        change_entry(path, [&] { return target()->NewWritableFile(path, options, file, debug); });
    if (!status.ok()) return status;
    set_synced(inode_of(path), 0);
    *file = std::make_unique<WatchedFile>(std::move(*file), inode_of(path), *this);
    return status;
  }
  IOStatus RenameFile(const std::string& from, const std::string& to, const IOOptions& options,
                      Debug* debug) override {
    return change_entry(to, [&] { return target()->RenameFile(from, to, options, debug); });
  }
  IOStatus LinkFile(const std::string& from, const std::string& to, const IOOptions& options,
                    Debug* debug) override {
    return change_entry(to, [&] { return target()->LinkFile(from, to, options, debug); });
  }
  IOStatus DeleteFile(const std::string& path, const IOOptions& options, Debug* debug) override {
    return fails() ? fault() : target()->DeleteFile(path, options, debug);
  }
  IOStatus NewDirectory(const std::string& path, const IOOptions& options,
                        std::unique_ptr<rocksdb::FSDirectory>* folder, Debug* debug) override {
    IOStatus status = target()->NewDirectory(path, options, folder, debug);
    if (status.ok()) *folder = std::make_unique<WatchedFolder>(std::move(*folder), path, *this);
    return status;
  }

 private:
  struct WatchedFile : rocksdb::FSWritableFileOwnerWrapper {
    WatchedFile(FilePointer file, ino_t inode, FaultyFileSystem& owner)
        : FSWritableFileOwnerWrapper(std::move(file)), inode(inode), owner(owner) {}

    IOStatus Append(const rocksdb::Slice& data, const IOOptions& options, Debug* debug) override {
      if (!owner.fails()) return target()->Append(data, options, debug);
      target()->Append({data.data(), data.size() / 2}, options, debug).PermitUncheckedError();
      return fault();
    }
    IOStatus Append(const rocksdb::Slice& data, const IOOptions& options,
                    const rocksdb::DataVerificationInfo&, Debug* debug) override {
      return Append(data, options, debug);
    }
    IOStatus Sync(const IOOptions& options, Debug* debug) override {
      if (owner.fails()) return fault();
      owner.set_synced(inode, target()->GetFileSize(options, debug));
      return IOStatus::OK();
    }
    IOStatus Fsync(const IOOptions& options, Debug* debug) override { return Sync(options, debug); }

    ino_t inode;
    FaultyFileSystem& owner;
  };

  struct WatchedFolder : rocksdb::FSDirectoryWrapper {
    WatchedFolder(std::unique_ptr<rocksdb::FSDirectory> folder, std::string path,
                  FaultyFileSystem& owner)
        : FSDirectoryWrapper(std::move(folder)), path(std::move(path)), owner(owner) {}

    IOStatus Fsync(const IOOptions&, Debug*) override {
      if (owner.fails()) return fault();
      const std::lock_guard lock(owner.mutex_);
      std::erase_if(owner.unsynced_entries_, [&](const auto& entry) {
        return std::filesystem::path(entry.first).parent_path() == path;
      });
      return IOStatus::OK();
    }
    IOStatus FsyncWithDirOptions(const IOOptions& options, Debug* debug,
                                 const rocksdb::DirFsyncOptions&) override {
      return Fsync(options, debug);
    }

    std::string path;
    FaultyFileSystem& owner;
  };

  static IOStatus fault() { return IOStatus::NoSpace("injected"); }

  static ino_t inode_of(const std::string& path) {
    struct stat status {};
    ::stat(path.c_str(), &status);
    return status.st_ino;
  }

  bool fails() {
    const int call = calls_++;
    return call >= first_ && call <= last_;
  }

  void set_synced(ino_t inode, std::uint64_t size) {
    const std::lock_guard lock(mutex_);
    synced_sizes_[inode] = size;
  }

  template <typename Change>
  IOStatus change_entry(const std::string& path, const Change& change) {
    if (fails()) return fault();
    const std::lock_guard lock(mutex_);
    unsynced_entries_.try_emplace(path, read_small_file(path));
    return change();
  }

  int first_;
  int last_;
  std::atomic<int> calls_ = 0;
  std::mutex mutex_;
  std::map<ino_t, std::uint64_t> synced_sizes_;
  std::map<std::string, std::optional<std::string>> unsynced_entries_;  // With what was there.
};

}  // namespace varve
