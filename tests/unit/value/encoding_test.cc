#include "storage/value/encoding.h"

#include <gtest/gtest.h>

#include <limits>

#include "storage/value/compound.h"
#include "storage/value/limits.h"

namespace varve {
namespace {

/// `values` must ascend.
void expect_ordered_round_trip(const Type* type, const std::vector<Word>& values, Pool& pool) {
  std::string previous;
  for (std::size_t i = 0; i < values.size(); ++i) {
    std::string bytes;
    encode(type, values[i], bytes);
    std::string_view in = bytes;
    EXPECT_EQ(decode(type, in, pool), values[i]);
    EXPECT_TRUE(in.empty());
    if (i > 0) {
      EXPECT_LT(previous, bytes) << type->name << " at " << i;
      EXPECT_LT(compare_encoded(type, values[i - 1], values[i]), 0);
    }
    previous = bytes;
  }
}

TEST(Encoding, IntsKeepTheirOrder) {
  TypeTable types;
  Pool pool;
  using Range = std::numeric_limits<Word>;
  std::vector<Word> values = {Range::min(), -65537, -257, -256, -1,    0,
                              119,          120,    255,  256,  kNull, Range::max()};
  expect_ordered_round_trip(types.simple(Kind::Int), values, pool);
  const Type* optional = types.optional(types.simple(Kind::Int));
  for (Word& value : values) value = wrap(optional, value, pool);
  values.insert(values.begin(), kNull);
  expect_ordered_round_trip(optional, values, pool);
}

TEST(Encoding, FloatsAndTextsKeepTheirOrder) {
  TypeTable types;
  Pool pool;
  EXPECT_EQ(from_float(-0.0), from_float(0.0));
  expect_ordered_round_trip(
      types.simple(Kind::Float),
      {from_float(-1e300), from_float(-0.5), from_float(0), from_float(1e-300), from_float(2)},
      pool);
  using namespace std::string_view_literals;
  std::vector<Word> texts;
  for (auto text : {""sv, "\0"sv, "\0\0"sv, "\1"sv, "a"sv, "a\0b"sv, "a long text"sv, "é"sv}) {
    texts.push_back(pool.intern(text));
  }
  expect_ordered_round_trip(types.simple(Kind::Text), texts, pool);
}

TEST(Encoding, SetsAreCanonical) {
  TypeTable types;
  Pool pool;
  const Type* set = types.set(types.simple(Kind::Int));
  const Word value = make_compound(set, std::vector<Word>{300, -1, 300, 7}, pool);
  EXPECT_EQ(value, make_compound(set, std::vector<Word>{7, 300, -1}, pool));
  std::vector<Word> items;
  unpack(set, value, pool, items);
  EXPECT_EQ(items, (std::vector<Word>{-1, 7, 300}));
}

TEST(Encoding, RefusesTermsThatNestTooDeep) {
  TypeTable types;
  Pool pool;
  Type* nat = types.term("nat");
  nat->constructors = {{"zero", {}}, {"next", {nat}}};
  Word value = make_compound(nat, {}, pool, 0);
  for (std::size_t i = 0; i < kMaxValueDepth; ++i) value = make_compound(nat, {&value, 1}, pool, 1);
  EXPECT_THROW(make_compound(nat, {&value, 1}, pool, 1), Error);
}

}  // namespace
}  // namespace varve
