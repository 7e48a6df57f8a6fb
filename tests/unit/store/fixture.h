#pragma once

#include <gtest/gtest.h>

#include <optional>
#include <string>

#include "storage/store/store.h"
#include "tests/unit/engine/faulty_file_system.h"
#include "tests/unit/latest_commit.h"
#include "tests/unit/temporary_folder.h"
#include "varve/error.h"

namespace varve {

/// A database in which each commit sets the same few keys to the next number.
class StoreTest : public testing::Test {
 protected:
  StoreTest() {
    Folder::create(path, 1, [&](const Folder& made) {
      Store store(made, Rocks::Mode::Create, {});
      commit(store);
    });
    folder.emplace(path);
  }

  void commit(Store& store) {
    for (const char* key : {"Xa", "Xb", "Xc"}) store.put(key, std::to_string(committed + 1));
    // The manifest names each file's last key, so a long one makes it grow fast.
    if (padding > 0) store.put(std::string(padding, 'Z'), "");
    store.commit();
    ++committed;
  }

  /// Claims enough garbage to have every file merged and deleted.
  void commit_and_merge(Store& store) {
    store.erase("Y", 1 << 30);
    commit(store);
    store.maintain();
  }

  /// Also checks that the view shows a whole commit.
  static int number_in(const StoreView& view) {
    EXPECT_EQ(view.get("Xa"), view.get("Xb"));
    EXPECT_EQ(view.get("Xa"), view.get("Xc"));
    return std::stoi(view.get("Xa").value_or("0"));
  }

  std::filesystem::path manifest() const {
    const std::string current = read_small_file(folder->store() / "CURRENT").value_or("");
    return folder->store() / current.substr(0, current.find('\n'));
  }

  TemporaryFolder scratch;
  std::filesystem::path path = scratch / "db";
  std::optional<Folder> folder;
  int committed = 0;
  std::size_t padding = 0;

  /// Never fails, and skips the syncs, which would take most of these tests' time.
  std::unique_ptr<rocksdb::Env> unsynced =
      rocksdb::NewCompositeEnv(std::make_shared<FaultyFileSystem>(-1, -1));
  /// Each commit goes straight to RocksDB.
  StoreOptions quick{.env = unsynced.get(), .small_commit = 0};
};

}  // namespace varve
