#include <functional>
#include <random>

#include "tests/unit/store/fixture.h"

namespace varve {
namespace {

/// Gives a writer a turn before and after a reader looks at the folder.
class Interleaving : public rocksdb::FileSystemWrapper {
 public:
  explicit Interleaving(std::function<void()> turn)
      : FileSystemWrapper(rocksdb::FileSystem::Default()), turn_(std::move(turn)) {}
  const char* Name() const override { return "Interleaving"; }

  rocksdb::IOStatus GetChildren(const std::string& path, const rocksdb::IOOptions& options,
                                std::vector<std::string>* names,
                                rocksdb::IODebugContext* debug) override {
    turn_();
    rocksdb::IOStatus status = target()->GetChildren(path, options, names, debug);
    turn_();
    return status;
  }

 private:
  std::function<void()> turn_;
};

TEST_F(StoreTest, WhatAReaderReplaysDoesNotGrowWithTheCommits) {
  Store store(*folder, Rocks::Mode::Write, quick);
  while (committed < 1000) {
    commit(store);
    store.maintain();
    ASSERT_LT(file_size(manifest()), 40'000) << committed;
  }
  EXPECT_EQ(number_in(read_latest(*folder, {})), committed);
  EXPECT_LT(std::distance(std::filesystem::directory_iterator(folder->store()), {}), 30);
}

TEST_F(StoreTest, AReaderFinishesThoughTheWriterNeverRests) {
  Store store(*folder, Rocks::Mode::Write, quick);
  const auto env = rocksdb::NewCompositeEnv(std::make_shared<Interleaving>([&] {
    if (committed < 100) commit(store);
  }));
  EXPECT_GE(number_in(read_latest(*folder, {.env = env.get()})), 1);
  EXPECT_GT(committed, 1);
  EXPECT_LT(committed, 100);
}

TEST_F(StoreTest, AReaderSeesAWholeAndRecentCommitWhateverTheWriterDoes) {
  padding = 4000;
  std::optional<Store> store(std::in_place, *folder, Rocks::Mode::Write, quick);
  std::mt19937 random(1);
  const auto env = rocksdb::NewCompositeEnv(std::make_shared<Interleaving>([&] {
    switch (random() % 6) {
      case 0: return commit(*store);
      case 1:
      case 2: return commit_and_merge(*store);
      case 3: store.emplace(*folder, Rocks::Mode::Write, quick); return;
      default: return;
    }
  }));
  for (int reads = 0; reads < 60; ++reads) {
    const int acknowledged = committed;
    const StoreView view = read_latest(*folder, {.env = env.get()});
    EXPECT_GE(number_in(view), acknowledged);
    view.verify_checksums();
  }
}

TEST_F(StoreTest, AReaderCanVerifyFilesThatWereMergedAway) {
  const StoreView view = read_latest(*folder, {});
  Store store(*folder, Rocks::Mode::Write, quick);
  commit_and_merge(store);
  commit_and_merge(store);
  EXPECT_EQ(number_in(view), 1);
  EXPECT_NO_THROW(view.verify_checksums());
}

TEST_F(StoreTest, DamageIsReportedBesideAWriterToo) {
  Store store(*folder, Rocks::Mode::Write, quick);
  for (const auto& entry : std::filesystem::directory_iterator(folder->store())) {
    if (entry.path().extension() == ".sst") std::filesystem::remove(entry);
  }
  const auto env = rocksdb::NewCompositeEnv(std::make_shared<Interleaving>([&] {
    if (committed < 4) commit(store);  // More would merge the missing file, which it has open.
  }));
  EXPECT_THROW(read_latest(*folder, {.env = env.get()}), Error);
}

}  // namespace
}  // namespace varve
