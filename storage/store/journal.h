#pragma once

#include <algorithm>
#include <filesystem>
#include <memory>
#include <optional>
#include <vector>

#include "storage/store/commit_record.h"
#include "storage/store/file.h"

namespace rocksdb {
class FSWritableFile;
}

/// The *journal* has the small commits that RocksDB does not have yet. Appending one takes a single
/// sync, and a reader catches up by reading only what was appended.
///
/// A *checkpoint* moves them all into RocksDB and deletes the file. A writer makes one when it
/// opens and when it closes, so only the process that began a journal ever appends to it.
///
///   commit   length as 4 bytes, CRC-32 of the entries as 4 bytes, entries
///   entry    the key, sized; 0 for a deletion, or else 1 and the value, sized
///   seal     ff ff ff ff "seal", its own offset as 8 bytes
///
/// A seal says that all before it is synced. So what cannot be read before a seal is damage, and
/// after the last seal it is only a write that was cut short.
namespace varve {

/// Some commits, as a few immutable layers. A copy is cheap, and unaffected by further commits.
class CommitLayers {
 public:
  /// It joins layers of like size, so there are only logarithmically many.
  void add(Changes commit, const CommitRecord& its_record);
  bool empty() const { return layers_.empty(); }
  bool has(const std::string& key) const {
    return std::ranges::any_of(layers_,
                               [&](const auto& layer) { return layer->entries.contains(key); });
  }
  /// The newest first.
  const std::vector<std::shared_ptr<const Changes>>& layers() const { return layers_; }
  Changes joined() const;
  /// Of the last one.
  const CommitRecord& record() const { return record_; }

 private:
  std::vector<std::shared_ptr<const Changes>> layers_;
  CommitRecord record_;
};

/// What a journal holds.
struct JournalContents {
  CommitLayers all;
  CommitLayers finished;  ///< Through the last that is not interim.

  void add(Changes commit, const CommitRecord& record) {
    all.add(std::move(commit), record);
    if (!record.is_interim) finished = all;
  }
};

class JournalWriter {
 public:
  /// Replaces any file of that name.
  JournalWriter(const std::shared_ptr<rocksdb::FileSystem>& files,
                const std::filesystem::path& path);
  ~JournalWriter();

  void append(const Changes& commit);
  void sync();
  std::uint64_t size() const { return size_; }

 private:
  void write(std::string_view bytes);

  std::unique_ptr<rocksdb::FSWritableFile> file_;
  std::uint64_t size_ = 0;
  bool is_synced_ = true;
};

/// Reads a journal as it grows.
class JournalReader {
 public:
  /// The file need not exist.
  explicit JournalReader(std::filesystem::path path)
      : path_(std::move(path)), file_(File::try_to_read(path_)) {}

  /// Whether its name has gone, or leads to another file.
  bool is_replaced() const;
  bool has_grown() const { return file_ && file_->size() > seen_; }
  /// Takes in what has been appended, but for the commits up to `stored`, which RocksDB has.
  /// Returns false if the journal begins later than that.
  bool read_on(std::uint64_t stored);

  const JournalContents& contents() const { return contents_; }
  /// The commits that cannot be lost any more.
  const JournalContents& sealed() const { return sealed_; }

 private:
  std::filesystem::path path_;
  std::optional<File> file_;
  std::uint64_t offset_ = 0;  // Of the first byte that is not part of a whole commit or seal.
  std::uint64_t seen_ = 0;
  JournalContents contents_;
  JournalContents sealed_;
};

}  // namespace varve
