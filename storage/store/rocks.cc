#include "storage/store/rocks.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <rocksdb/db.h>
#include <rocksdb/sst_file_writer.h>

#include <future>
#include <map>
#include <ranges>
#include <tuple>

#include "storage/base/assert.h"
#include "storage/base/tiers.h"
#include "storage/store/deletion_guard.h"
#include "storage/store/keys.h"
#include "storage/store/pinned_files.h"
#include "storage/store/rocks_env.h"
#include "storage/store/rocks_open.h"
#include "storage/store/rocks_options.h"
#include "storage/store/rocks_status.h"
#include "storage/store/write_lock.h"

namespace varve {
namespace {

void check_opened(const rocksdb::Status& status) {
  if (status.IsInvalidArgument()) throw_damaged(status.ToString());
  check(status);
}

std::optional<Entry> current(const rocksdb::Iterator& iterator) {
  if (iterator.Valid()) {
    return Entry{iterator.key().ToStringView(), iterator.value().ToStringView()};
  }
  check(iterator.status());
  return std::nullopt;
}

/// Each open makes a log, and only a flush would delete it. Nothing is ever written to them.
void remove_empty_logs(const std::filesystem::path& folder) {
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
    if (entry.path().extension() != ".log" || entry.file_size(ignored) != 0) continue;
    std::filesystem::remove(entry, ignored);
  }
}

}  // namespace

std::shared_ptr<rocksdb::FileSystem> StoreOptions::file_system() const {
  return (env != nullptr ? env : rocksdb::Env::Default())->GetFileSystem();
}

Rocks::Rocks(const std::filesystem::path& folder, Mode mode, const StoreOptions& store)
    : guard_(std::make_shared<DeletionGuard>(store.file_system())),
      env_(std::make_unique<RocksEnv>(guard_)) {
  rocksdb::Options options = rocks_options(store.memory);
  options.env = env_.get();
  options.create_if_missing = mode == Mode::Create;
  remove_empty_logs(folder);
  if (const std::optional<HeldManifest> held = HeldManifest::open(folder)) {
    guard_->keep_tables_through(held->last_table);
    is_holding_ = true;
  }
  check_opened(open_to_write(options, folder, db_));
  folder_.emplace(folder, O_RDONLY);
  forked_exit_.emplace();
}

Rocks::Rocks(const std::shared_ptr<PinnedFiles>& files, const StoreOptions& store)
    : env_(std::make_unique<RocksEnv>(files)) {
  rocksdb::Options options = rocks_options(store.memory);
  options.env = env_.get();
  const rocksdb::Status status = open_to_read(options, files->folder(), db_);
  files->finish_opening();
  check_opened(status);
}

Rocks::~Rocks() {
  if (is_displaced()) guard_->keep_all();
  if (!process_.is_inherited()) return;
  // Closing would delete every table that the parent has written since the fork.
  std::ignore = db_.release();
  std::ignore = env_.release();
}

void Rocks::refuse_displaced() const {
  if (is_displaced()) throw_displaced(db_->GetName());
}

void Rocks::write_file(const Changes& changes, const std::string& path) const {
  refuse_displaced();
  VARVE_ASSERT(!changes.entries.empty());
  // Records compress well. Chunks compress their own columns, and a second try only takes time.
  std::size_t chunk_bytes = 0;
  for (const auto& [key, value] : changes.entries) {
    if (value && key.starts_with(keys::kChunk)) chunk_bytes += value->size();
  }
  rocksdb::Options options = db_->GetOptions();
  if (2 * chunk_bytes > changes.memory) options.compression = rocksdb::kNoCompression;
  rocksdb::SstFileWriter writer({}, options, nullptr, /*invalidate_page_cache=*/false);
  check(writer.Open(path));
  for (const auto& [key, value] : changes.entries) {
    check(value ? writer.Put(key, *value) : writer.Delete(key));
  }
  check(writer.Finish());
}

void Rocks::ingest(const std::vector<std::string>& files) {
  VARVE_ASSERT(guard_ != nullptr && !files.empty());
  refuse_displaced();
  rocksdb::IngestExternalFileOptions options;
  options.move_files = true;
  options.write_global_seqno = false;
  check(guard_->protect([&] { return db_->IngestExternalFile(files, options); }));
  std::error_code ignored;  // The staging folder is emptied at each open.
  for (const std::string& file : files) std::filesystem::remove(file, ignored);
}

void Rocks::hold() {
  refuse_displaced();
  std::vector<rocksdb::LiveFileMetaData> tables;
  db_->GetLiveFilesMetaData(&tables);
  std::uint64_t last = 0;
  for (const rocksdb::LiveFileMetaData& table : tables) last = std::max(last, table.file_number);
  HeldManifest::write(db_->GetName(), last);
  guard_->keep_tables_through(last);
  is_holding_ = true;
}

void Rocks::let_go() {
  if (!std::exchange(is_holding_, false) || is_displaced()) return;
  HeldManifest::remove(db_->GetName());
  guard_->delete_kept_tables();
}

std::uint64_t Rocks::disk_bytes() const {
  std::uint64_t bytes = 0;
  db_->GetIntProperty(rocksdb::DB::Properties::kLiveSstFilesSize, &bytes);
  return bytes;
}

void Rocks::merge_files() {
  // A large file costs a reader no more than a small one, and a merge much more.
  constexpr std::uint64_t kSmallFile = 128 << 10;
  constexpr std::uint64_t kLargeFile = 16 << 20;
  const auto fan_in = [](std::uint64_t bytes) { return bytes < kLargeFile ? 6U : 64U; };
  for (;;) {
    // Every commit has a key in common with the one before, and so lies in level 0.
    rocksdb::ColumnFamilyMetaData family;
    db_->GetColumnFamilyMetaData(&family);
    std::vector<std::uint64_t> sizes;
    std::vector<std::string> names;
    for (const rocksdb::SstFileMetaData& file : family.levels[0].files | std::views::reverse) {
      sizes.push_back(std::max<std::uint64_t>(file.size, kSmallFile));
      names.push_back(file.name);
    }
    const auto merge = next_merge(sizes, fan_in);
    if (!merge) return;
    const auto some = std::span(names).subspan(merge->first, merge->second);
    rocksdb::CompactionOptions options;
    options.compression = rocksdb::kDisableCompressionOption;  // As the database's options say.
    check(db_->CompactFiles(options, {some.begin(), some.end()}, 0));
  }
}

void Rocks::compact_all(const std::function<bool()>& cancelled, bool every_file) {
  std::atomic<bool> is_cancelled = cancelled && cancelled();
  rocksdb::CompactRangeOptions options;
  if (every_file)
    options.bottommost_level_compaction = rocksdb::BottommostLevelCompaction::kForceOptimized;
  options.canceled = &is_cancelled;
  std::future<rocksdb::Status> done =
      std::async(std::launch::async, [&] { return db_->CompactRange(options, nullptr, nullptr); });
  while (done.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) {
    if (cancelled && cancelled()) is_cancelled = true;
  }
  check(done.get());
}

void Rocks::verify_checksums() const { check(db_->VerifyChecksum()); }

struct RocksReader::Iterators {
  std::string end;
  rocksdb::Slice end_slice;  // RocksDB keeps a pointer to this, and reads it at each seek.
  std::unique_ptr<rocksdb::Iterator> in_sequence;
  std::unique_ptr<rocksdb::Iterator> in_order;

  /// No key of its kind lies from `from` up to `until`.
  struct Gap {
    std::string from;
    std::string until;
  };
  /// For each kind of key, the last gap that a scan has crossed. A seek steps over every deleted
  /// key in it, and a scan seeks again for each key that it finds in memory instead.
  std::map<char, Gap> gaps;
};

RocksReader::RocksReader(std::shared_ptr<Rocks> rocks)
    : rocks_(std::move(rocks)), iterators_(std::make_unique<Iterators>()) {
  rocksdb::ReadOptions in_sequence;
  in_sequence.prefix_same_as_start = true;
  iterators_->in_sequence.reset(rocks_->db_->NewIterator(in_sequence));
  rocksdb::ReadOptions in_order;
  in_order.total_order_seek = true;
  in_order.iterate_upper_bound = &iterators_->end_slice;
  iterators_->in_order.reset(rocks_->db_->NewIterator(in_order));
}

RocksReader::~RocksReader() = default;

std::optional<Entry> RocksReader::nearest_chunk(std::string_view key, bool backward,
                                                bool inclusive) {
  rocksdb::Iterator& iterator = *iterators_->in_sequence;
  backward ? iterator.SeekForPrev(key) : iterator.Seek(key);
  if (!inclusive && iterator.Valid() && iterator.key() == key) {
    backward ? iterator.Prev() : iterator.Next();
  }
  return current(iterator);
}

std::optional<Entry> RocksReader::next(std::string_view prefix, std::string_view key,
                                       bool inclusive) {
  VARVE_ASSERT(key.starts_with(prefix));
  rocksdb::Iterator& iterator = *iterators_->in_order;
  const auto at_key = [&] { return iterator.Valid() && iterator.key() == key; };
  Iterators::Gap* gap = prefix.size() == 1 ? &iterators_->gaps[prefix[0]] : nullptr;
  const bool is_in_gap = gap != nullptr && gap->from <= key && key < gap->until;
  if (std::string end = successor(prefix); end != iterators_->end || !at_key()) {
    iterators_->end = std::move(end);
    iterators_->end_slice = iterators_->end;
    iterator.Seek(is_in_gap ? std::string_view(gap->until) : key);
  }
  const bool steps = !inclusive && at_key();
  if (steps) iterator.Next();
  const std::optional<Entry> found = current(iterator);
  if (gap != nullptr && !is_in_gap && !at_key()) {
    gap->from.assign(key).append(steps ? 1 : 0, '\0');
    gap->until = found ? found->key : iterators_->end;
  }
  return found;
}

}  // namespace varve
