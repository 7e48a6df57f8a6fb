#include <fcntl.h>

#include <random>

#include "tests/unit/store/fixture.h"

namespace varve {
namespace {

namespace fs = std::filesystem;

class Journal : public StoreTest {
 protected:
  /// What a writer leaves that is killed after some commits.
  void leave_journal(int commits) {
    Store store(*folder, Rocks::Mode::Write, journaled);
    for (int i = 0; i < commits; ++i) commit(store);
    fs::copy(path, scratch / "killed", fs::copy_options::recursive);
    killed.emplace(scratch / "killed");
  }

  std::size_t count_tables() const {
    return std::ranges::count(fs::directory_iterator(folder->store()), ".sst",
                              [](const auto& entry) { return entry.path().extension().string(); });
  }

  StoreOptions journaled{.env = unsynced.get(), .small_commit = 2000};
  std::optional<Folder> killed;
};

TEST_F(Journal, OutlivesItsWriterAndGoesWithTheNext) {
  leave_journal(5);
  EXPECT_FALSE(fs::exists(folder->journal()));
  EXPECT_EQ(number_in(read_latest(*folder, {})), 6);
  EXPECT_EQ(number_in(read_latest(killed.value(), {})), 6);
  EXPECT_EQ(number_in(Store(*killed, Rocks::Mode::Write, quick)), 6);
  EXPECT_FALSE(fs::exists(killed->journal()));
  EXPECT_EQ(number_in(read_latest(*killed, {})), 6);
}

TEST_F(Journal, CutOffAnywhereHasWholeCommits) {
  leave_journal(3);
  std::set<int> seen;
  for (auto size = file_size(killed.value().journal()) + 1; size-- > 0;) {
    fs::resize_file(killed->journal(), size);
    seen.insert(number_in(read_latest(*killed, {})));
  }
  EXPECT_EQ(seen, (std::set{1, 2, 3, 4}));
}

TEST_F(Journal, DamageBeforeItsLastSealIsReported) {
  leave_journal(3);
  const std::string whole = read_small_file(killed.value().journal()).value();
  for (std::size_t at = 0; at + 16 < whole.size(); ++at) {
    std::string damaged = whole;
    damaged[at] = static_cast<char>(damaged[at] ^ 4);
    File(killed->journal(), O_WRONLY).write_at(0, damaged);
    EXPECT_THROW(read_latest(*killed, {}), Error) << at;
  }
}

TEST_F(Journal, ACommitIsShownBesideItsWriterOnlyOnceItIsDurable) {
  WriteLock lock(path);
  lock.set(Signal::AtWork, true);
  Store store(*folder, Rocks::Mode::Write, journaled);
  store.put("Y", "new");
  store.commit_unsynced();
  CommitReader reader(*folder, {});
  EXPECT_EQ(reader.read().latest.view().get("Y"), std::nullopt);
  store.sync();
  EXPECT_EQ(reader.read().latest.view().get("Y"), "new");

  lock.set(Signal::AtWork, false);
  lock.set(Signal::Changes, true);
  store.set_interim(true);
  store.put("Y", "not run");
  store.commit_unsynced();
  EXPECT_EQ(reader.read().latest.view().get("Y"), "new");
  store.sync();
  EXPECT_EQ(reader.read().latest.view().get("Y"), "not run");
}

TEST_F(Journal, ReadersKeepTheLastFinishedCommitWhateverFollows) {
  WriteLock lock(path);
  std::optional<Store> store(std::in_place, *folder, Rocks::Mode::Write, journaled);
  CommitReader lasting(*folder, {});
  std::mt19937 random(1);
  int finished = committed;
  int held = 0;
  for (int step = 0; step < 400; ++step) {
    SCOPED_TRACE(step);
    if (random() % 10 == 0) store.emplace(*folder, Rocks::Mode::Write, journaled);
    const bool is_interim = random() % 6 != 0;
    store->set_interim(is_interim);
    padding = random() % 3 == 0 ? 4000 : 0;
    random() % 8 == 0 ? commit_and_merge(*store) : commit(*store);
    if (!is_interim) finished = committed;
    held += fs::exists(folder->store() / "HELD") ? 1 : 0;
    EXPECT_TRUE(is_interim || !fs::exists(folder->store() / "HELD"));

    lock.set(Signal::AtWork, random() % 2 == 0);
    for (const CommitReader::Commits& seen : {lasting.read(), CommitReader(*folder, {}).read()}) {
      const bool shows_interim = is_interim && !lock.is_set(Signal::AtWork);
      ASSERT_EQ(number_in(seen.latest.view()), shows_interim ? committed : finished);
      ASSERT_EQ(seen.finished.has_value(), shows_interim);
      ASSERT_EQ(number_in(seen.finished.value_or(seen.latest).view()), finished);
    }
  }
  EXPECT_GT(held, 100);
  store->set_interim(false);
  commit_and_merge(*store);
  EXPECT_LE(count_tables(), 2);
}

}  // namespace
}  // namespace varve
