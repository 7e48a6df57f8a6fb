#include <rocksdb/db.h>
#include <rocksdb/sst_file_writer.h>

#include <climits>

#include "storage/store/rocks_open.h"
#include "storage/store/rocks_options.h"
#include "tests/unit/store/fixture.h"

namespace varve {
namespace {

/// As Varve 0.1 left it, whose writer kept one manifest for as long as it ran.
class LongManifest : public StoreTest {
 protected:
  void SetUp() override {
    rocksdb::Options options = rocks_options(1 << 20);
    options.max_manifest_file_size = 1 << 30;
    options.env = unsynced.get();
    std::unique_ptr<rocksdb::DB> db;
    ASSERT_TRUE(open_to_write(options, folder->store(), db).ok());
    while (file_size(manifest()) < (1 << 20)) {
      rocksdb::SstFileWriter file({}, options);
      ASSERT_TRUE(file.Open(scratch / "file.sst").ok() && file.Put("Y", "").ok() &&
                  file.Put(std::string(8000, 'Z'), "").ok() && file.Finish().ok());
      ASSERT_TRUE(db->IngestExternalFile({scratch / "file.sst"}, {}).ok());
    }
    ASSERT_TRUE(db->CompactRange({}, nullptr, nullptr).ok());
  }
};

TEST_F(LongManifest, IsReplacedByTheFirstWriter) {
  EXPECT_EQ(number_in(read_latest(*folder, {})), 1);
  const Store store(*folder, Rocks::Mode::Write, {});
  EXPECT_LT(file_size(manifest()), kManifestBytes);
  EXPECT_EQ(number_in(read_latest(*folder, {})), 1);
}

TEST_F(StoreTest, TablesHaveTheFormatThatRocksDb7Reads) {
  std::optional<Store> store(std::in_place, *folder, Rocks::Mode::Write, quick);
  commit_and_merge(*store);
  commit(*store);
  store.reset();
  int tables = 0;
  for (const auto& entry : std::filesystem::directory_iterator(folder->store())) {
    if (entry.path().extension() != ".sst") continue;
    // The footer: the kind of checksum, 40 bytes of handles, the version, and a magic number.
    const std::string bytes = read_small_file(entry).value_or("");
    EXPECT_EQ(bytes.at(bytes.size() - 53), 4) << "XXH3";
    EXPECT_EQ(bytes.substr(bytes.size() - 12, 4), std::string("\5\0\0\0", 4));
    ++tables;
  }
  EXPECT_GE(tables, 2);
}

class NoLinks : public FaultyFileSystem {
 public:
  using FaultyFileSystem::FaultyFileSystem;
  rocksdb::IOStatus LinkFile(const std::string&, const std::string&, const rocksdb::IOOptions&,
                             rocksdb::IODebugContext*) override {
    return rocksdb::IOStatus::IOError("while link file", "Operation not permitted");
  }
};

/// Each write fails in turn, in commits that each replace the manifest.
class ManifestFaults : public StoreTest,
                       public testing::WithParamInterface<std::tuple<bool, bool, bool>> {};

TEST_P(ManifestFaults, LoseNothingThatWasAcknowledged) {
  const auto [power_cut, links, has_journal] = GetParam();
  padding = kManifestBytes;
  std::filesystem::copy(path, scratch / "base", std::filesystem::copy_options::recursive);
  int call = 0;
  for (bool failed = true; failed; ++call) {
    SCOPED_TRACE(call);
    std::filesystem::remove_all(path);
    std::filesystem::copy(scratch / "base", path, std::filesystem::copy_options::recursive);
    committed = 1;
    const int last = power_cut ? INT_MAX : call;
    const std::shared_ptr<FaultyFileSystem> files =
        links ? std::make_shared<FaultyFileSystem>(call, last)
              : std::make_shared<NoLinks>(call, last);
    try {
      const auto env = rocksdb::NewCompositeEnv(files);
      Store store(*folder, Rocks::Mode::Write,
                  {.env = env.get(), .small_commit = has_journal ? 2 * padding : 0});
      commit(store);
      commit(store);
      commit_and_merge(store);
    } catch (const Error& error) {
      ASSERT_TRUE(files->has_failed()) << error.what();
    }
    failed = files->has_failed();
    if (power_cut) files->lose_unsynced(path);
    const int found = number_in(read_latest(*folder, {}));
    ASSERT_TRUE(found == committed || found == committed + 1) << found << " for " << committed;
    ASSERT_EQ(number_in(Store(*folder, Rocks::Mode::Write, quick)), found);
  }
  EXPECT_GT(call, 30);
}

INSTANTIATE_TEST_SUITE_P(, ManifestFaults,
                         testing::Combine(testing::Bool(), testing::Bool(), testing::Bool()));

}  // namespace
}  // namespace varve
