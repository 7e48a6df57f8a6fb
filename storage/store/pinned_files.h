#pragma once

#include <rocksdb/file_system.h>

#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "storage/store/held_manifest.h"

namespace varve {

/// RocksDB's folder as it was at one moment, for a reader that takes no lock.
///
/// A writer appends to the manifest, replaces it, and deletes the tables that it has merged, all
/// while a reader's RocksDB is working out which tables to open. So the reader first opens every
/// file, which takes no parsing and hardly any time, and RocksDB then reads through those
/// descriptors at its leisure. An open file outlives its name.
///
/// The tables are opened both before and after the manifest is measured. One that it names is
/// missed only if it was made after the first pass and merged away before the second. RocksDB then
/// falls back to the last state of which it has every table, which is an earlier, whole commit.
class PinnedFiles : public rocksdb::FileSystemWrapper {
 public:
  /// With `held`, that stands in for the manifest.
  PinnedFiles(const std::shared_ptr<rocksdb::FileSystem>& base, std::filesystem::path folder,
              const std::optional<HeldManifest>& held = {});

  const std::filesystem::path& folder() const { return folder_; }
  /// Whether the manifest stood still meanwhile. A file that is then missing is really lost.
  bool undisturbed() const { return undisturbed_; }
  /// Whether it still does.
  bool is_current() const {
    return undisturbed_ && manifest_ && manifest_->has_its_name() &&
           manifest_->size() == manifest_size_;
  }
  /// Call when RocksDB's open has returned. Closes the files that it did not keep.
  void finish_opening() { open_.clear(); }

  const char* Name() const override { return "varve.PinnedFiles"; }
  rocksdb::IOStatus NewSequentialFile(const std::string& path, const rocksdb::FileOptions& options,
                                      std::unique_ptr<rocksdb::FSSequentialFile>* file,
                                      rocksdb::IODebugContext* debug) override;
  rocksdb::IOStatus NewRandomAccessFile(const std::string& path,
                                        const rocksdb::FileOptions& options,
                                        std::unique_ptr<rocksdb::FSRandomAccessFile>* file,
                                        rocksdb::IODebugContext* debug) override;
  rocksdb::IOStatus FileExists(const std::string& path, const rocksdb::IOOptions& options,
                               rocksdb::IODebugContext* debug) override;
  rocksdb::IOStatus GetFileSize(const std::string& path, const rocksdb::IOOptions& options,
                                std::uint64_t* size, rocksdb::IODebugContext* debug) override;
  rocksdb::IOStatus GetChildren(const std::string& path, const rocksdb::IOOptions& options,
                                std::vector<std::string>* names,
                                rocksdb::IODebugContext* debug) override;

 private:
  struct Pin {
    std::weak_ptr<const File> file;
    std::uint64_t size = 0;  ///< What is appended later is not seen.
  };

  std::shared_ptr<const File> pin(const std::string& name);
  void pin_tables();
  /// Of a file that is not pinned, `file` is empty. It is then looked for in the real folder, so
  /// that RocksDB reports the real cause.
  Pin find(const std::string& path) const;

  std::filesystem::path folder_;
  std::map<std::string, Pin> pins_;  // By name. Constant once constructed.
  std::vector<std::shared_ptr<const File>> open_;
  std::shared_ptr<const File> manifest_;
  std::uint64_t manifest_size_ = 0;
  bool undisturbed_ = false;
};

}  // namespace varve
