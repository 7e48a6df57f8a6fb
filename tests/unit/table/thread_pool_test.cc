#include "storage/base/thread_pool.h"

#include <gmock/gmock.h>

#include <latch>
#include <numeric>

#include "storage/base/assert.h"

namespace varve {
namespace {

TEST(ThreadPool, RunsEachItemOnceAndKeepsLanesApart) {
  for (const std::size_t threads : {1, 2, 5}) {
    ThreadPool pool(threads);
    std::vector<std::size_t> sums(threads);
    pool.for_each(10'000, [&](std::size_t item, std::size_t lane) { sums.at(lane) += item; });
    EXPECT_EQ(std::accumulate(sums.begin(), sums.end(), std::size_t{0}), 49'995'000);
  }
}

TEST(ThreadPool, ReallyRunsItemsAtOnce) {
  ThreadPool pool(3);
  std::latch all_here(3);
  std::vector<std::thread::id> ids(3);
  pool.for_each(3, [&](std::size_t, std::size_t lane) {
    all_here.arrive_and_wait();
    ids[lane] = std::this_thread::get_id();
  });
  EXPECT_EQ(ids[0], std::this_thread::get_id());
  EXPECT_EQ(std::set(ids.begin(), ids.end()).size(), 3);
}

TEST(ThreadPool, ThrowsTheErrorOfTheLowestItem) {
  ThreadPool pool(2);
  std::latch later_has_thrown(1);
  const auto work = [&](std::size_t item, std::size_t) {
    item == 0 ? later_has_thrown.wait() : later_has_thrown.count_down();
    throw std::runtime_error(std::to_string(item));
  };
  EXPECT_THAT([&] { pool.for_each(2, work); },
              testing::ThrowsMessage<std::runtime_error>(testing::StrEq("0")));
}

TEST(ThreadPool, NestsWorkWithoutDeadlock) {
  for (const std::size_t threads : {1, 2}) {
    ThreadPool pool(threads);
    std::atomic<int> calls = 0;
    const auto count = [&](std::size_t, std::size_t) { ++calls; };
    Task<int> task = pool.start([&] {
      pool.for_each(8, [&](std::size_t, std::size_t) { pool.for_each(8, count); });
      return calls.load();
    });
    EXPECT_EQ(task.get(), 64);
  }
}

TEST(ThreadPool, CallsOffADroppedTask) {
  ThreadPool pool(1);
  bool ran = false;
  pool.start([&] { ran = true; });
  pool.start([] {}).get();
  EXPECT_FALSE(ran);
}

TEST(Assertions, NameTheConditionAndThePlace) {
  const int rows = 2;
  EXPECT_THAT([&] { VARVE_ASSERT(rows == 3); },
              testing::ThrowsMessage<BrokenInvariant>(
                  testing::HasSubstr("`rows == 3` does not hold at thread_pool_test.cc:")));
}

}  // namespace
}  // namespace varve
