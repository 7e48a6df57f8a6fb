#include <future>

#include "tests/unit/store/fixture.h"

namespace varve {
namespace {

TEST_F(StoreTest, ACommitIsNotPutOffForWantOfAThread) {
  ThreadPool alone(1);
  Store store(*folder, Rocks::Mode::Write,
              {.env = unsynced.get(), .threads = &alone, .small_commit = 0});
  store.put("Y", "committed");
  store.commit_in_background();
  EXPECT_EQ(read_latest(*folder, {}).get("Y"), "committed");
}

TEST_F(StoreTest, ARollbackKeepsACommitThatStillWaitsForAThread) {
  ThreadPool threads(2);
  Store store(*folder, Rocks::Mode::Write,
              {.env = unsynced.get(), .threads = &threads, .small_commit = 0});
  std::promise<void> release;
  const Task<void> occupier = threads.start([released = release.get_future()] { released.wait(); });
  store.put("Y", "committed");
  store.commit_in_background();
  EXPECT_EQ(store.get("Y"), "committed");
  EXPECT_EQ(read_latest(*folder, {}).get("Y"), std::nullopt);
  store.put("Y", "dropped");
  store.rollback();
  release.set_value();
  EXPECT_EQ(store.get("Y"), "committed");
  EXPECT_EQ(read_latest(*folder, {}).get("Y"), "committed");
}

}  // namespace
}  // namespace varve
