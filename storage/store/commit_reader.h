#pragma once

#include "storage/store/folder.h"
#include "storage/store/journal.h"

namespace varve {

/// Reads the commits of a database that another process may be writing, and waits for nobody. It
/// keeps its files open, so that a further look costs only the commits that have come since.
class CommitReader {
 public:
  /// One whole commit. It stays as it is, and may outlive the reader.
  struct Commit {
    std::uint64_t number = 0;
    std::vector<std::shared_ptr<const Changes>> layers;
    std::shared_ptr<Rocks> rocks;

    StoreView view() const { return {layers, rocks}; }
    bool operator==(const Commit& other) const {
      return number == other.number && rocks == other.rocks;
    }
  };
  struct Commits {
    /// Beside a writer, this is the last durable commit. Under Signal::AtWork it is not interim.
    Commit latest;
    /// If that one is interim, the last that was not.
    std::optional<Commit> finished;

    bool operator==(const Commits&) const = default;
  };

  CommitReader(Folder folder, StoreOptions options)
      : folder_(std::move(folder)), options_(std::move(options)) {}

  /// The writer itself wants its latest commit, also while it is at work.
  Commits read(bool is_writer = false);

 private:
  bool is_current() const;
  /// These return false if the writer has got in their way.
  bool open();
  bool open_held();
  Commit with(const CommitLayers& journal) const;

  Folder folder_;
  StoreOptions options_;
  OwningProcess process_;
  std::optional<JournalReader> journal_;
  std::shared_ptr<PinnedFiles> files_;
  std::shared_ptr<Rocks> rocks_;
  CommitRecord stored_;  // The last commit that RocksDB has.
  std::optional<Commit> held_;
};

}  // namespace varve
