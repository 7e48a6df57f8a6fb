#include "storage/column/column.h"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <random>

#include "storage/base/thread_pool.h"
#include "storage/table/chunk.h"
#include "varve/error.h"

namespace varve {
namespace {

class Columns : public testing::Test {
 protected:
  static constexpr std::size_t kRows = 1000;

  /// Checks that the values come back, all at once and one by one. Returns the bytes for each.
  double round_trip(const Type* type, const std::vector<Word>& values) {
    std::vector<Word> scratch = values;
    std::string bytes;
    encode_column(type, scratch, bytes);
    ColumnReader reader(type, bytes, values.size());
    reader.read(0, values.size(), pool_, scratch.data(), 1);
    EXPECT_TRUE(scratch == values);
    for (std::size_t i = 0; i < values.size() && !HasFailure(); ++i) {
      Word value = 0;
      reader.read(i, i + 1, pool_, &value, 1);
      EXPECT_EQ(value, values[i]) << i;
      std::string ours;
      std::string theirs;
      reader.encode_value(i, ours);
      encode(type, values[i], theirs);
      EXPECT_EQ(ours, theirs) << i;
    }
    return static_cast<double>(bytes.size()) / static_cast<double>(values.size());
  }

  double ints(const std::function<Word(Word)>& value_at) {
    std::vector<Word> values(kRows);
    for (std::size_t i = 0; i < kRows; ++i) values[i] = value_at(static_cast<Word>(i));
    return round_trip(types_.simple(Kind::Int), values);
  }

  double texts(const std::function<std::string(std::size_t)>& text_at, std::size_t rows = kRows) {
    std::vector<Word> values(rows);
    for (std::size_t i = 0; i < rows; ++i) values[i] = pool_.intern(text_at(i));
    return round_trip(types_.simple(Kind::Text), values);
  }

  Word below(Word limit) { return static_cast<Word>(random_() % limit); }

  std::mt19937_64 random_{1};
  TypeTable types_;
  Pool pool_;
};

TEST_F(Columns, PackNumbersByTheirShape) {
  EXPECT_LT(ints([&](Word) { return 1'000'000 + below(256) * 6000; }), 1.1);
  EXPECT_LT(ints([&](Word i) { return (i << 30) + below(8); }), 0.6);
  EXPECT_LT(ints([&](Word i) { return i / 100 * (i / 100) << 40; }), 0.1);
  EXPECT_LT(ints([&](Word) { return static_cast<Word>(random_()); }), 8.1);
  ints([&](Word i) { return i % 2 == 0 ? INT64_MIN : INT64_MAX; });
  Word next = 0;
  EXPECT_LT(ints([&](Word i) { return i % 10 == 9 ? below(next) : next++; }), 0.3);
}

TEST_F(Columns, HoldIdsInLittleMoreThanTheirEntropy) {
  EXPECT_LT(texts([&](auto) { return fmt::format("{:016x}{:016x}", random_(), random_()); }), 16.1);
  EXPECT_LT(
      texts([&](auto) { return fmt::format("ID-{:04X}-4{:03X}", below(1 << 16), below(1 << 12)); }),
      4.1);
  EXPECT_LT(texts([&](auto) { return fmt::format("customer{}", below(1 << 24)); }), 3.1);
  EXPECT_LT(texts([&](auto i) { return fmt::format("Failed password for user {} from", i); }), 5);
}

TEST_F(Columns, KeepTextsThatOnlyLookLikeIds) {
  for (const std::vector<std::string>& some :
       std::vector<std::vector<std::string>>{{"a1", "a01"},
                                             {"a1", "a"},
                                             {"7", "-7"},
                                             {"1", "1234567890123456789"},
                                             {"", "0"},
                                             {"0123456a", "0123456A"},
                                             {"0123456a", "0123456g"},
                                             {"01234560", "0123456:"},
                                             {"0123456a", "0123456`"},
                                             {"abcdefg0", std::string("abcdefg\0", 8)},
                                             {"0123456a", "0123456\xE1"}}) {
    texts([&](std::size_t i) { return some[i % 2]; }, 5);
  }
}

TEST_F(Columns, TellNullsFromValues) {
  for (const Kind kind : {Kind::Int, Kind::Float, Kind::Text, Kind::Bool}) {
    const Type* type = types_.optional(types_.simple(kind));
    const Word some =
        kind == Kind::Text ? pool_.intern("a long enough text") : wrap(type, 0, pool_);
    round_trip(type, {kNull, some, kNull, kNull, some});
    round_trip(type, {kNull, kNull});
  }
}

TEST(Chunk, HoldsTheExtremeTimesAndRefusesEveryPartOfItself) {
  TypeTable types;
  const Type* number = types.simple(Kind::Int);
  const Schema schema{"p", {{"at", number}, {"n", number}}, true};
  const Table table = Table::primary(1, schema);
  const std::array<Word, 6> rows = {kMinTime, kMaxTime, 0, kMinTime, kMaxTime, 1};
  const std::string bytes = encode_chunk(table, rows.data(), 3);
  Pool pool;
  Rows decoded(2);
  ChunkReader(table, bytes).append({0, 3}, kAllSlots, pool, decoded);
  EXPECT_TRUE(equal_words(decoded[0], rows.data(), rows.size()));
  for (std::size_t size = 0; size < bytes.size(); ++size) {
    EXPECT_THROW(ChunkReader(table, bytes.substr(0, size)), Error) << size;
  }
}

TEST(Pool, GivesThreadsTheSameWordForTheSameText) {
  Pool pool = Pool::concurrent();
  std::vector<std::string> texts(5000);
  for (std::size_t i = 0; i < texts.size(); ++i) texts[i] = fmt::format("text {}", i);
  const std::vector<std::string_view> views(texts.begin(), texts.end());
  std::vector<std::vector<Word>> words(4, std::vector<Word>(texts.size()));
  ThreadPool(4).for_each(words.size(), [&](std::size_t i, std::size_t) {
    if (i % 2 == 0) return pool.intern_all(views, words[i].data());
    std::ranges::transform(views, words[i].begin(), [&](auto text) { return pool.intern(text); });
  });
  for (const std::vector<Word>& own : words) EXPECT_TRUE(own == words[0]);
  EXPECT_EQ(blob_bytes(words[0].back()), texts.back());
}

}  // namespace
}  // namespace varve
