#include <gtest/gtest.h>

#include <cfloat>
#include <cmath>
#include <random>
#include <set>

#include "engine/eval/exact_sum.h"
#include "engine/eval/row_log.h"

namespace varve {
namespace {

double sum_of(std::initializer_list<double> values) {
  ExactSum sum;
  for (const double value : values) sum.add(value);
  return sum.rounded();
}

TEST(ExactSum, RoundsOnce) {
  EXPECT_EQ(sum_of({}), 0);
  EXPECT_EQ(sum_of({1e100, 1, -1e100}), 1);
  EXPECT_EQ(sum_of({0.1, 0.2, 0.3}), 0.6);
  EXPECT_EQ(sum_of({-0.1, -0.2, -0.3}), -0.6);
  EXPECT_EQ(sum_of({DBL_MAX, DBL_MAX, -DBL_MAX}), DBL_MAX);
  EXPECT_EQ(sum_of({DBL_TRUE_MIN, DBL_TRUE_MIN}), 2 * DBL_TRUE_MIN);
  EXPECT_EQ(sum_of({0x1p53, 1}), 0x1p53);  // A tie goes to even.
  EXPECT_EQ(sum_of({0x1p53, 1, 1e-300}), 0x1p53 + 2);
  EXPECT_TRUE(std::isinf(sum_of({DBL_MAX, DBL_MAX})));
}

TEST(ExactSum, AgreesWithTheProcessorOnTwoTerms) {
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> fraction(-1, 1);
  for (int i = 0; i < 20'000; ++i) {
    const int exponent = static_cast<int>(random() % 2000) - 1070;
    const double a = std::ldexp(fraction(random), exponent);
    const double b = std::ldexp(fraction(random), exponent + static_cast<int>(random() % 70));
    ASSERT_EQ(sum_of({a, b}), a + b) << a << " + " << b;
  }
}

TEST(RowLog, StaysASetThroughTruncation) {
  std::mt19937_64 random(2);
  RowLog log(2);
  std::vector<Word> expected;
  for (int step = 0; step < 20'000; ++step) {
    const std::array<Word, 2> row = {0, static_cast<Word>(random() % 300)};
    if (random() % 40 == 0) {
      expected.resize(random() % (expected.size() + 1));
      log.truncate(expected.size());
    }
    const bool is_new = std::ranges::count(expected, row[1]) == 0;
    if (is_new) expected.push_back(row[1]);
    random() % 2 == 0 ? log.insert_all(row.data(), 1) : void(log.insert(row.data()));
    ASSERT_EQ(log.size(), expected.size());
    ASSERT_EQ(expected[log.find(row.data())], row[1]);
  }
}

}  // namespace
}  // namespace varve
