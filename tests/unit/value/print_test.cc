#include "storage/value/print.h"

#include <gtest/gtest.h>

#include "storage/value/dynamic.h"
#include "storage/value/parse.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

class Printing : public testing::Test {
 protected:
  Printing() { expr->constructors = {{"top", {}}, {"num", {integer}}, {"neg", {expr}}}; }

  TypeTable types;
  Pool pool;
  const Type* integer = types.simple(Kind::Int);
  const Type* real = types.simple(Kind::Float);
  const Type* text = types.simple(Kind::Text);
  const Type* time = types.simple(Kind::Time);
  const Type* duration = types.simple(Kind::Duration);
  const Type* point = types.host({.name = "point"});
  Type* expr = types.term("expr");
};

TEST_F(Printing, ValuesReadBackAsPrinted) {
  const std::tuple<const Type*, std::string, std::string> cases[] = {
      {integer, "-9223372036854775808", "-9223372036854775808"},
      {types.list(real), "[1.0, 0.1, 1e+16, -2.5e-07]", "[1.0,0.1,1e+16,-2.5e-07]"},
      {text, R"("é\"\\\n\u001b\u009b")", R"("é\"\\\n\u001b\u009b")"},
      {time, "@1969-12-31T23:59:59.25", R"("1969-12-31 23:59:59.25")"},
      {time, "@0001-01-01T00:00:00", R"("0001-01-01 00:00:00")"},
      {types.list(duration), "[0s, -250us, 90s, 2d]", "[0,-0.00025,90,172800]"},
      {types.set(types.optional(integer)), "{null, -1, 2}", "[null,-1,2]"},
      {types.tuple({types.simple(Kind::Bool), expr}), "(true, neg(top))", "[true,\"neg(top)\"]"},
      {point, R"(point("0a1b"))", R"x("point(\"0a1b\")")x"},
  };
  for (const auto& [type, written, json] : cases) {
    const Word word = parse_value(type, written, pool);
    EXPECT_EQ(print_value(type, word), written);
    EXPECT_EQ(to_string(to_value(type, word)), written);
    EXPECT_EQ(from_value(type, to_value(type, word), pool), word);
    std::string out;
    print_json(type, word, out);
    EXPECT_EQ(out, json);
  }
}

TEST_F(Printing, OtherSpellingsAreRead) {
  const auto reprint = [&](const Type* type, std::string_view written) {
    return print_value(type, parse_value(type, written, pool));
  };
  EXPECT_EQ(reprint(types.set(real), " { 2,-0.0 , /* c */ 2 } "), "{0.0, 2.0}");
  EXPECT_EQ(reprint(time, "@2020-07-02T12:00+02:00"), "@2020-07-02T10:00:00");
  EXPECT_EQ(reprint(text, R"("\ud83d\ude00")"), "\"😀\"");
}

TEST_F(Printing, SetsFollowTheHostOrder) {
  const Type* type = types.set(types.host(
      {"down", 1, std::greater<>(), [](std::string_view bytes) { return std::string(bytes); }}));
  EXPECT_EQ(print_value(type, parse_value(type, R"({down("61"), down("62")})", pool)), "{b, a}");
}

TEST_F(Printing, BadValuesAreRefused) {
  std::string deep;
  for (int i = 0; i < 100'000; ++i) deep += "neg(";
  const std::pair<const Type*, std::string> cases[] = {
      {integer, "1.5"},        {integer, "9223372036854775808"},
      {integer, "1 2"},        {real, "nan"},
      {real, "1e999"},         {text, R"("\ud83d")"},
      {text, "\"\xff\""},      {time, "@2023-02-30"},
      {point, "point(\"0\")"}, {duration, "9999999999999d"},
      {expr, "num"},           {expr, deep}};
  for (const auto& [type, written] : cases) {
    EXPECT_THROW(parse_value(type, written, pool), Error) << excerpt(written);
  }
  EXPECT_THROW(from_value(integer, 1.0, pool), Error);
  EXPECT_THROW(from_value(time, Timestamp::max(), pool), Error);
  EXPECT_THROW(from_value(expr, Compound{Compound::Shape::Term, {}, "num"}, pool), Error);
}

TEST(Text, MessagesAreSafeAndHelpful) {
  EXPECT_EQ(excerpt("a\x1b\xff"), R"("a\u001b\xff")");
  const std::vector<std::string> names = {"origin", "delay"};
  EXPECT_EQ(closest_name("dealy", names), "delay");
  EXPECT_EQ(closest_name("distance", names), "");
}

}  // namespace
}  // namespace varve
