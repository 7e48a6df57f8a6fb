#include <gmock/gmock.h>

#include "tests/unit/api/support.h"
#include "varve/varve.h"

namespace varve::test {
namespace {

using testing::ElementsAre;

Program legs() {
  return Program::from_text(R"(
      partition by from, number.
      minimize delay(minutes).
      input   late(at: time, from: text, number: int).
      input   denied(at: time, from: text, number: int, minutes: int).
      derived delay(at: time, from: text, number: int, minutes: int).
      one(delay(T, F, N, M) sth choose(M, [30, 10, 20])) :- late(T, F, N).
      fail :- denied(T, F, N, M), delay(S, F, N, M), S <= T.)");
}

class Entities : public testing::Test {
 protected:
  RunReport add(const std::string& fact) {
    database_.insert({program_.parse_fact(fact)});
    return database_.run();
  }

  Program program_ = legs();
  Database database_ = Database::temporary(program_);
};

TEST_F(Entities, HaveTheirOwnModelsInTheOrderOfCost) {
  add(R"(late(1, "SFO", 7))");
  const RunReport report = add(R"(late(2, "LAX", 7))");
  EXPECT_EQ(report.models, 9);
  EXPECT_EQ(report.entities.value().doubtful, 2);
  EXPECT_EQ(report.entities_searched, 1);

  const Snapshot leg = database_.snapshot().entity(program_.parse_entity("SFO, 7"));
  ASSERT_EQ(leg.model_count(), 3);
  EXPECT_THAT(leg.model(3).cost(), ElementsAre(to_value(30)));
  EXPECT_EQ(leg.model(3).count("late"), 1);
  EXPECT_EQ(leg.best().model_count(), 1);
  EXPECT_EQ(to_string(leg.best().model().facts("delay").next().value()),
            R"(delay(1, "SFO", 7, 10))");
  EXPECT_THAT(
      [&] {
        database_.snapshot().entity({"SFO", to_value(8)});
      },
      fails_with(Error::Kind::Query, R"(no fact has from = "SFO", number = 8)"));
}

TEST_F(Entities, AreNamedInSeveralWays) {
  const std::vector<Value> key = {"a, b", to_value(-7)};
  EXPECT_EQ(program_.parse_entity(R"("a, b",-7)"), key);
  EXPECT_EQ(program_.parse_entity(R"(from = "a, b", number=-7)"), key);
  EXPECT_THAT([&] { program_.parse_entity("a"); }, fails_with(Error::Kind::Usage, "2 values"));
  EXPECT_THAT([&] { program_.parse_entity("a,b"); },
              fails_with(Error::Kind::Usage, "no value for number"));
}

TEST_F(Entities, TellWhenAFactBecomesCertain) {
  add(R"(late(1, "SFO", 7))");
  std::vector<std::string> news;
  database_.watch({"certain.delay", "possible.delay"}, [&](const Fact& fact, bool holds) {
    news.push_back((holds ? "+" : "-") + to_string(fact));
  });
  const Fact longest = program_.parse_fact(R"(delay(1, "SFO", 7, 30))");
  add(R"(denied(2, "SFO", 7, 10))");
  EXPECT_FALSE(why(database_.snapshot(), longest).certain);
  EXPECT_EQ(why(database_.snapshot(), longest).model, 2);
  add(R"(denied(3, "SFO", 7, 20))");
  EXPECT_TRUE(why(database_.snapshot(), longest).certain);
  EXPECT_THAT(
      news, ElementsAre(R"(-possible.delay(1, "SFO", 7, 10))", R"(+certain.delay(1, "SFO", 7, 30))",
                        R"(-possible.delay(1, "SFO", 7, 20))"));
}

TEST_F(Entities, CombineInARange) {
  std::vector<Fact> input;
  input.reserve(50);
  for (int number = 0; number < 50; ++number)
    input.push_back({"late", {to_value(1), "SFO", to_value(number)}});
  const std::vector<Model> models = collect(saturate(input, program_) | std::views::take(4));
  ASSERT_EQ(models.size(), 4);
  EXPECT_EQ(models[3].count("delay"), 50);
  Result changed = diff(models[0], models[3]);
  int rows = 0;
  for (std::vector<Value> row; changed.next(row);) ++rows;
  EXPECT_EQ(rows, 2);
}

TEST(ModelCounts, AreRoundedOnlyPastSixtyFourBits) {
  EXPECT_EQ(describe_model_count(2680, 3.4), "2680");
  EXPECT_EQ(describe_model_count(UINT64_MAX, 136.4567), "2.9e136");
  EXPECT_EQ(describe_model_count(UINT64_MAX, 29.9999), "1.0e30");
}

}  // namespace
}  // namespace varve::test
