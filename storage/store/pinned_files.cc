#include "storage/store/pinned_files.h"

#include <utility>

#include "storage/store/pinned_reads.h"

namespace varve {
namespace {

/// Changes before a writer deletes any file that a reader needs.
std::pair<std::string, std::uintmax_t> manifest_state(const std::filesystem::path& folder) {
  const std::string name = manifest_named_in(read_small_file(folder / "CURRENT").value_or(""));
  std::error_code missing;
  return {name, std::filesystem::file_size(folder / name, missing)};
}

}  // namespace

PinnedFiles::PinnedFiles(const std::shared_ptr<rocksdb::FileSystem>& base,
                         std::filesystem::path folder, const std::optional<HeldManifest>& held)
    : FileSystemWrapper(base), folder_(std::move(folder)) {
  pin_tables();
  const auto before = manifest_state(folder_);
  // CURRENT is replaced and never rewritten, so the pinned one goes on naming this manifest.
  if (const std::shared_ptr<const File> current = pin("CURRENT")) {
    std::string text(64, '\0');
    text.resize(current->read_up_to(0, text.data(), text.size()));
    const std::string name = manifest_named_in(text);
    if (held) {
      pins_[name] = {open_.emplace_back(held->file), held->size};
    } else if (name.starts_with("MANIFEST-")) {
      manifest_ = pin(name);
      if (manifest_) manifest_size_ = pins_[name].size;
    }
  }
  pin_tables();
  undisturbed_ = manifest_state(folder_) == before;
}

std::shared_ptr<const File> PinnedFiles::pin(const std::string& name) {
  std::optional<File> opened = File::try_to_read(folder_ / name);
  if (!opened) return nullptr;
  std::shared_ptr<const File> file = open_.emplace_back(std::make_shared<File>(*std::move(opened)));
  pins_[name] = {file, file->size()};
  return file;
}

void PinnedFiles::pin_tables() {
  // The first pass may have met a table that was still being written.
  for (auto& [name, pinned] : pins_) {
    if (name.ends_with(".sst")) pinned.size = pinned.file.lock()->size();
  }
  std::vector<std::string> names;
  // If the folder cannot be listed, RocksDB will say why.
  target()->GetChildren(folder_, {}, &names, nullptr).PermitUncheckedError();
  for (const std::string& name : names) {
    if (name.ends_with(".sst") && !pins_.contains(name)) pin(name);
  }
}

PinnedFiles::Pin PinnedFiles::find(const std::string& path) const {
  const auto found = pins_.find(path.substr(path.rfind('/') + 1));
  return found == pins_.end() ? Pin{} : found->second;
}

rocksdb::IOStatus PinnedFiles::NewSequentialFile(const std::string& path,
                                                 const rocksdb::FileOptions& options,
                                                 std::unique_ptr<rocksdb::FSSequentialFile>* file,
                                                 rocksdb::IODebugContext* debug) {
  const Pin pinned = find(path);
  std::shared_ptr<const File> open = pinned.file.lock();
  if (!open) return target()->NewSequentialFile(path, options, file, debug);
  *file = std::make_unique<PinnedStream>(std::move(open), pinned.size);
  return rocksdb::IOStatus::OK();
}

rocksdb::IOStatus PinnedFiles::NewRandomAccessFile(
    const std::string& path, const rocksdb::FileOptions& options,
    std::unique_ptr<rocksdb::FSRandomAccessFile>* file, rocksdb::IODebugContext* debug) {
  std::shared_ptr<const File> open = find(path).file.lock();
  if (!open) return target()->NewRandomAccessFile(path, options, file, debug);
  *file = std::make_unique<PinnedTable>(std::move(open));
  return rocksdb::IOStatus::OK();
}

rocksdb::IOStatus PinnedFiles::FileExists(const std::string& path,
                                          const rocksdb::IOOptions& options,
                                          rocksdb::IODebugContext* debug) {
  if (find(path).file.expired()) return target()->FileExists(path, options, debug);
  return rocksdb::IOStatus::OK();
}

rocksdb::IOStatus PinnedFiles::GetFileSize(const std::string& path,
                                           const rocksdb::IOOptions& options, std::uint64_t* size,
                                           rocksdb::IODebugContext* debug) {
  const Pin pinned = find(path);
  if (pinned.file.expired()) return target()->GetFileSize(path, options, size, debug);
  *size = pinned.size;
  return rocksdb::IOStatus::OK();
}

/// Hides the write-ahead logs, which are all empty, and which each new writer deletes.
rocksdb::IOStatus PinnedFiles::GetChildren(const std::string& path,
                                           const rocksdb::IOOptions& options,
                                           std::vector<std::string>* names,
                                           rocksdb::IODebugContext* debug) {
  rocksdb::IOStatus status = target()->GetChildren(path, options, names, debug);
  std::erase_if(*names, [](const std::string& name) { return name.ends_with(".log"); });
  return status;
}

}  // namespace varve
