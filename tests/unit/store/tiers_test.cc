#include "storage/base/tiers.h"

#include <gtest/gtest.h>

#include <numeric>
#include <random>
#include <vector>

namespace varve {
namespace {

struct Files {
  void add(std::uint64_t size) {
    sizes.push_back(size);
    while (const auto merge = next_merge(sizes, [](std::uint64_t) { return 6; })) {
      const auto first = sizes.begin() + static_cast<std::ptrdiff_t>(merge->first);
      const auto end = first + static_cast<std::ptrdiff_t>(merge->second);
      *first = std::accumulate(first, end, std::uint64_t{0});
      rewritten += *first;
      sizes.erase(first + 1, end);
    }
  }

  std::vector<std::uint64_t> sizes;
  std::uint64_t rewritten = 0;
};

TEST(Tiers, SmallNeighboursAreMergedBeforeLargeOnes) {
  Files files;
  for (const std::uint64_t size : {1, 1, 100, 1, 30, 30}) files.add(size);
  EXPECT_EQ(files.sizes, (std::vector<std::uint64_t>{2, 100, 1, 30, 30}));
  files.add(30);
  EXPECT_EQ(files.sizes, std::vector<std::uint64_t>{193});
}

TEST(Tiers, FilesStayFewAndAreSeldomRewritten) {
  std::mt19937 random(1);
  Files files;
  std::uint64_t written = 0;
  for (int i = 0; i < 20'000; ++i) {
    const std::uint64_t size = random() % 10 == 0 ? 1000 : 1;
    written += size;
    files.add(size);
    ASSERT_LE(files.sizes.size(), 45U);  // Five in each of nine tiers.
  }
  EXPECT_LE(files.rewritten, 8 * written);
}

}  // namespace
}  // namespace varve
