#include <fmt/format.h>
#include <rocksdb/perf_context.h>

#include "tests/unit/store/fixture.h"

namespace varve {
namespace {

/// As the due list is used: each run lists entities among those that the last one struck off.
class Deletions : public StoreTest {
 protected:
  static constexpr std::size_t kKeys = 500;

  static std::string key(std::size_t number) { return fmt::format("D{:06}", number); }

  /// Lists the odd keys and scans them. Returns how many deleted keys RocksDB stepped over.
  static std::uint64_t steps_of_a_scan(Store& store) {
    for (std::size_t i = 0; i < kKeys; ++i) store.insert(key(2 * i + 1), "");
    rocksdb::SetPerfLevel(rocksdb::PerfLevel::kEnableCount);
    rocksdb::get_perf_context()->Reset();
    std::size_t found = 0;
    store.for_each("D", [&](const Entry&) { found += store.get("Xa") ? 1 : 0; });
    EXPECT_EQ(found, kKeys);
    return rocksdb::get_perf_context()->internal_delete_skipped_count;
  }
};

TEST_F(Deletions, AScanStepsOverEachOnce) {
  Store store(*folder, Rocks::Mode::Write, quick);
  for (std::size_t i = 0; i < kKeys; ++i) store.insert(key(2 * i), "");
  store.commit();
  for (std::size_t i = 0; i < kKeys; ++i) store.erase(key(2 * i), 0);
  store.commit();
  EXPECT_EQ(steps_of_a_scan(store), kKeys);
}

TEST_F(Deletions, AKeyThatNeverLeftMemoryLeavesNone) {
  Store store(*folder, Rocks::Mode::Write, quick);
  for (std::size_t i = 0; i < kKeys; ++i) store.insert(key(2 * i), "");
  for (std::size_t i = 0; i < kKeys; ++i) store.erase(key(2 * i), 0);
  commit(store);
  EXPECT_EQ(steps_of_a_scan(store), 0);
}

TEST_F(Deletions, InsertingAndErasingAgainKeepsAStoredKeyHidden) {
  Store store(*folder, Rocks::Mode::Write, quick);
  store.erase("Xa", 0);
  store.insert("Xa", "again");
  store.erase("Xa", 0);
  store.commit();
  EXPECT_EQ(store.get("Xa"), std::nullopt);
}

}  // namespace
}  // namespace varve
