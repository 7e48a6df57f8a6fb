#include "storage/store/rocks_options.h"

#include <rocksdb/cache.h>
#include <rocksdb/filter_policy.h>
#include <rocksdb/slice_transform.h>
#include <rocksdb/table.h>

#include "storage/store/deletion_guard.h"
#include "storage/store/keys.h"

namespace varve {
namespace {

/// Bloom filters hold the sequences of the chunk keys, so a seek passes over the files that have no
/// chunk of its own. The name is part of the stored format.
class SequencePrefix : public rocksdb::SliceTransform {
 public:
  const char* Name() const override { return "varve.Sequence"; }
  bool InDomain(const rocksdb::Slice& key) const override {
    return !keys::sequence_of(key.ToStringView()).empty();
  }
  rocksdb::Slice Transform(const rocksdb::Slice& key) const override {
    // An iterator calls this for keys outside the domain too, and then needs a pointer all the
    // same.
    return {key.data(), keys::sequence_of(key.ToStringView()).size()};
  }
};

/// With no logger RocksDB writes a log file, which a reader of a read-only folder cannot.
class SilentLogger : public rocksdb::Logger {
 public:
  SilentLogger() : Logger(rocksdb::InfoLogLevel::NUM_INFO_LOG_LEVELS) {}
  using Logger::Logv;
  void Logv(const char*, va_list) override {}
};

/// Sets everything that decides the bytes on disk, since RocksDB's defaults move on. It is a
/// template so that it can ask whether this version has an option.
template <typename Options, typename Table>
void pin_format(Options& options, Table& table) {
  options.compression = rocksdb::kLZ4Compression;
  options.write_dbid_to_manifest = false;
  options.track_and_verify_wals_in_manifest = false;
  table.format_version = 5;
  table.checksum = rocksdb::kXXH3;
  table.index_type = Table::kBinarySearch;
  table.data_block_index_type = Table::kDataBlockBinarySearch;
  // These two would set bits in a block's footer that 7.8 takes for part of a count.
  if constexpr (requires { table.uniform_cv_threshold; }) table.uniform_cv_threshold = -1;
  if constexpr (requires { table.separate_key_value_in_data_block; }) {
    table.separate_key_value_in_data_block = false;
  }
}

}  // namespace

rocksdb::Options rocks_options(std::size_t memory) {
  rocksdb::Options options;
  options.listeners.push_back(std::make_shared<NoRecovery>());
  options.info_log = std::make_shared<SilentLogger>();
  options.stats_dump_period_sec = 0;
  options.stats_persist_period_sec = 0;
  // A reader holds every file open, so the writer may delete what it has compacted.
  options.max_open_files = -1;
  options.max_manifest_file_size = kManifestBytes;
  options.max_file_opening_threads = 1;
  options.max_bgerror_resume_count = 0;
  options.allow_fallocate = false;
  options.db_host_id = "";  // Or each file would name the machine that wrote it.
  options.prefix_extractor = std::make_shared<SequencePrefix>();

  // Rocks::merge_files and Store::maintain decide what is compacted. RocksDB's own policy limits
  // the number of files, and would rewrite gigabytes for that in the middle of a load.
  options.compaction_style = rocksdb::kCompactionStyleUniversal;
  options.disable_auto_compactions = true;
  options.periodic_compaction_seconds = 0;
  options.ttl = 0;
  options.target_file_size_base = std::uint64_t{256} << 20;

  rocksdb::BlockBasedTableOptions table;
  table.block_size = 4 << 10;
  table.block_restart_interval = 4;  // Most seeks go backward, which rereads from a restart.
  table.block_cache = rocksdb::NewLRUCache(std::min<std::size_t>(memory / 16, 16 << 20), 2);
  table.filter_policy.reset(rocksdb::NewBloomFilterPolicy(10));
  table.whole_key_filtering = false;
  pin_format(options, table);
  options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(table));
  return options;
}

}  // namespace varve
