#include "storage/store/rocks.h"

#include <fmt/format.h>
#include <rocksdb/cache.h>
#include <rocksdb/db.h>
#include <rocksdb/filter_policy.h>
#include <rocksdb/slice_transform.h>
#include <rocksdb/sst_file_writer.h>
#include <rocksdb/table.h>

#include <fstream>
#include <thread>

#include "storage/store/ingestion_guard.h"
#include "storage/store/keys.h"
#include "varve/error.h"

namespace varve {
namespace {

void check(const rocksdb::Status& status) {
  if (status.ok()) return;
  if (status.IsCorruption() || status.IsPathNotFound()) throw_damaged(status.ToString());
  throw Error(Error::Kind::Database,
              fmt::format("{}: {}", status.IsNoSpace() ? "the disk is full" : "storage failed",
                          status.ToString()));
}

/// Bloom filters hold the series of the chunk keys. The name is part of the stored format.
class SeriesPrefix : public rocksdb::SliceTransform {
 public:
  const char* Name() const override { return "varve.Series"; }
  bool InDomain(const rocksdb::Slice& key) const override {
    return key.size() > keys::kChunkSuffix && key[0] == keys::kChunk;
  }
  rocksdb::Slice Transform(const rocksdb::Slice& key) const override {
    return keys::series_of(key.ToStringView());
  }
};

/// With no logger RocksDB writes a log file, which a reader of a read-only folder cannot.
class SilentLogger : public rocksdb::Logger {
 public:
  SilentLogger() : Logger(rocksdb::InfoLogLevel::NUM_INFO_LOG_LEVELS) {}
  using Logger::Logv;
  void Logv(const char*, va_list) override {}
};

rocksdb::Options make_options(const StoreOptions& store) {
  rocksdb::Options options;
  options.listeners.push_back(std::make_shared<NoRecovery>());
  options.info_log = std::make_shared<SilentLogger>();
  options.stats_dump_period_sec = 0;
  options.stats_persist_period_sec = 0;
  // A reader holds every file open, so the writer may delete what it has compacted.
  options.max_open_files = -1;
  options.max_file_opening_threads = 1;
  options.max_bgerror_resume_count = 0;
  options.allow_fallocate = false;
  options.db_host_id = "";  // Or each file would name the machine that wrote it.
  options.compression = rocksdb::kLZ4Compression;
  options.prefix_extractor = std::make_shared<SeriesPrefix>();

  // Merging only files of similar size keeps a small commit from rewriting a large history.
  // Store::maintain reclaims garbage, which it can count and RocksDB can only guess.
  options.compaction_style = rocksdb::kCompactionStyleUniversal;
  options.level0_file_num_compaction_trigger = 10;
  options.compaction_options_universal.stop_style = rocksdb::kCompactionStopStyleSimilarSize;
  options.compaction_options_universal.size_ratio = 100;
  options.compaction_options_universal.max_size_amplification_percent = 1'000'000'000;
  options.periodic_compaction_seconds = 0;
  options.ttl = 0;
  options.target_file_size_base = std::uint64_t{256} << 20;

  rocksdb::BlockBasedTableOptions table;
  table.block_size = 8 << 10;
  table.block_restart_interval = 4;  // Most seeks go backward, which rereads from a restart.
  table.block_cache = rocksdb::NewLRUCache(std::min<std::size_t>(store.memory / 16, 64 << 20), 2);
  table.filter_policy.reset(rocksdb::NewBloomFilterPolicy(10));
  table.whole_key_filtering = false;
  options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(table));
  return options;
}

std::optional<Entry> current(const rocksdb::Iterator& iterator) {
  if (iterator.Valid()) {
    return Entry{iterator.key().ToStringView(), iterator.value().ToStringView()};
  }
  check(iterator.status());
  return std::nullopt;
}

/// Each open makes a log, and only a flush would delete it. Nothing is ever written to them.
std::vector<std::filesystem::path> empty_logs(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> logs;
  std::error_code gone;
  for (const auto& entry : std::filesystem::directory_iterator(folder, gone)) {
    if (entry.path().extension() == ".log" && entry.file_size(gone) == 0) logs.push_back(entry);
  }
  return logs;
}

/// The least key above all that begin with `prefix`, whose first byte is never 0xFF.
std::string successor(std::string_view prefix) {
  std::string key(prefix.substr(0, prefix.find_last_not_of('\xFF') + 1));
  key.back() = static_cast<char>(static_cast<unsigned char>(key.back()) + 1);
  return key;
}

}  // namespace

Rocks::Rocks(std::filesystem::path folder, Mode mode, const StoreOptions& store)
    : folder_(std::move(folder)),
      guard_(std::make_shared<IngestionGuard>(
          (store.env != nullptr ? store.env : rocksdb::Env::Default())->GetFileSystem())),
      env_(rocksdb::NewCompositeEnv(guard_)) {
  rocksdb::Options options = make_options(store);
  options.env = env_.get();
  options.create_if_missing = mode == Mode::Create;
  if (std::error_code ignored; mode == Mode::Write) {
    for (const auto& log : empty_logs(folder_)) std::filesystem::remove(log, ignored);
  }
  rocksdb::DB* db = nullptr;
  // A secondary instance writes nothing but its info log, and that is silenced.
  const rocksdb::Status status = mode == Mode::Read
                                     ? rocksdb::DB::OpenAsSecondary(options, folder_, folder_, &db)
                                     : rocksdb::DB::Open(options, folder_, &db);
  if (status.IsInvalidArgument()) throw_damaged(status.ToString());
  check(status);
  db_.reset(db);
}

Rocks::~Rocks() = default;

void Rocks::write_file(const Changes& changes, const std::string& path) const {
  rocksdb::SstFileWriter writer({}, db_->GetOptions(), nullptr, /*invalidate_page_cache=*/false);
  check(writer.Open(path));
  for (const auto& [key, value] : changes.entries) {
    check(value ? writer.Put(key, *value) : writer.Delete(key));
  }
  check(writer.Finish());
}

void Rocks::ingest(const std::vector<std::string>& files) {
  rocksdb::IngestExternalFileOptions options;
  options.move_files = true;
  options.write_global_seqno = false;
  check(guard_->protect([&] { return db_->IngestExternalFile(files, options); }));
  std::error_code ignored;  // The staging folder is emptied at each open.
  for (const std::string& file : files) std::filesystem::remove(file, ignored);
}

std::uint64_t Rocks::disk_bytes() const {
  std::uint64_t bytes = 0;
  db_->GetIntProperty(rocksdb::DB::Properties::kLiveSstFilesSize, &bytes);
  return bytes;
}

void Rocks::wait_for_compactions() const {
  const auto property = [&](const std::string& name) {
    std::uint64_t value = 0;
    db_->GetIntProperty(name, &value);
    return value;
  };
  using Properties = rocksdb::DB::Properties;
  // "Pending" stays set if the picker finds nothing to do, so give up when none starts.
  for (int idle = 0; idle < 20 && property(Properties::kBackgroundErrors) == 0;) {
    const bool running = property(Properties::kNumRunningCompactions) > 0;
    if (!running && property(Properties::kCompactionPending) == 0) return;
    idle = running ? 0 : idle + 1;
    std::this_thread::sleep_for(std::chrono::microseconds(500));
  }
}

void Rocks::compact_all() { check(db_->CompactRange({}, nullptr, nullptr)); }

void Rocks::verify_checksums() const { check(db_->VerifyChecksum()); }

std::string Rocks::manifest_state(const std::filesystem::path& folder) {
  std::string name;
  std::ifstream(folder / "CURRENT") >> name;
  std::error_code missing;
  std::string state =
      fmt::format("{} {}", name, std::filesystem::file_size(folder / name, missing));
  for (const auto& log : empty_logs(folder)) state += log;
  return state;
}

struct RocksReader::Iterators {
  std::string end;
  rocksdb::Slice end_slice;  // RocksDB keeps a pointer to this, and reads it at each seek.
  std::unique_ptr<rocksdb::Iterator> in_series;
  std::unique_ptr<rocksdb::Iterator> in_order;
};

RocksReader::RocksReader(std::shared_ptr<Rocks> rocks)
    : rocks_(std::move(rocks)), iterators_(std::make_unique<Iterators>()) {
  rocksdb::ReadOptions in_series;
  in_series.prefix_same_as_start = true;
  iterators_->in_series.reset(rocks_->db_->NewIterator(in_series));
  rocksdb::ReadOptions in_order;
  in_order.total_order_seek = true;
  in_order.iterate_upper_bound = &iterators_->end_slice;
  iterators_->in_order.reset(rocks_->db_->NewIterator(in_order));
}

RocksReader::~RocksReader() = default;

std::optional<Entry> RocksReader::nearest_chunk(std::string_view key, bool backward,
                                                bool inclusive) {
  rocksdb::Iterator& iterator = *iterators_->in_series;
  backward ? iterator.SeekForPrev(key) : iterator.Seek(key);
  if (!inclusive && iterator.Valid() && iterator.key() == key) {
    backward ? iterator.Prev() : iterator.Next();
  }
  return current(iterator);
}

std::optional<Entry> RocksReader::next(std::string_view prefix, std::string_view key,
                                       bool inclusive) {
  rocksdb::Iterator& iterator = *iterators_->in_order;
  const auto at_key = [&] { return iterator.Valid() && iterator.key() == key; };
  if (std::string end = successor(prefix); end != iterators_->end || !at_key()) {
    iterators_->end = std::move(end);
    iterators_->end_slice = iterators_->end;
    iterator.Seek(key);
  }
  if (!inclusive && at_key()) iterator.Next();
  return current(iterator);
}

}  // namespace varve
