#include <deque>
#include <map>
#include <set>
#include <unordered_set>

#include "tests/unit/api/support.h"
#include "varve/varve.h"

namespace varve::test {
namespace {

using namespace std::chrono_literals;
using Kind = Error::Kind;
using testing::ElementsAre;

struct Everything {
  std::chrono::sys_seconds at;
  std::optional<int> maybe;
  std::uint8_t small;
  float ratio;
  bool flag;
  std::string name;
  std::chrono::minutes wait;
  std::vector<std::optional<std::string>> words;
  std::set<std::pair<int, std::string>> pairs;
  std::tuple<int, double, std::deque<bool>> nested;
  std::unordered_set<int> bag;
  Value term;

  bool operator==(const Everything&) const = default;
};
VARVE_FACT(Everything, "everything");

TEST(Facts, EveryMappedTypeComesBack) {
  const Program program = Program::from_text(R"(
    time timestamp.
    type shape = dot | square(int).
    input everything(at: time, maybe: int?, small: int, ratio: float, flag: bool, name: text,
        wait: duration, words: list<text?>, pairs: set<(int, text)>,
        nested: (int, float, list<bool>), bag: set<int>, term: shape).)");
  const std::chrono::sys_days day = 2020y / 7 / 2;
  const std::vector<Everything> input{
      {day, {}, 0, 0, false, "", 0min, {}, {}, {}, {}, Compound{Compound::Shape::Term, {}, "dot"}},
      {day + 1s,
       -7,
       255,
       0.1F,
       true,
       "å\n",
       -90min,
       {"a", std::nullopt},
       {{2, "b"}, {1, "z"}},
       {1, 2.5, {true, false}},
       {3, 1},
       Compound{Compound::Shape::Term, {to_value(4)}, "square"}}};
  const Model model = saturate(input, program).front();
  EXPECT_EQ(collect(facts<Everything>(model)), input);
  EXPECT_THAT(collect(facts<Everything>(model, day + 1s)), ElementsAre(input[1]));
}

TEST(Facts, ValuesThatDoNotFitAreRefused) {
  const Timestamp late = std::chrono::sys_days(9000y / 1 / 1);
  const std::vector<std::pair<std::function<void()>, std::string>> cases{
      {[] { to_value(std::uint64_t{1} << 63); }, "9223372036854775808 is out of range for int"},
      {[] { to_value(std::chrono::hours::max()); }, "out of range"},
      {[] { to_value(std::chrono::duration<double>(NAN)); }, "out of range"},
      {[] { value_as<std::int8_t>(to_value(128)); }, "128 does not fit a signed 8-bit integer"},
      {[] { value_as<unsigned>(to_value(-1)); }, "-1 does not fit an unsigned 32-bit"},
      {[] { value_as<float>(1e300); }, "32-bit float"},
      {[] { value_as<int>(Value()); }, "null does not fit an integer"},
      {[] { value_as<std::chrono::seconds>(to_value(1500ms)); }, "1500ms does not fit"},
      {[&] { value_as<std::chrono::system_clock::time_point>(late); }, "the range"},
      {[] {
         value_as<std::map<int, int>>(to_value(std::set{std::pair{1, 2}, {1, 3}}));
       },
       "drop"},
  };
  for (const auto& [action, text] : cases) EXPECT_THAT(action, fails_with(Kind::Data, text));
}

TEST(Facts, FineTimesRoundDown) {
  EXPECT_EQ(to_value(-1ns), Value(-1us));
  EXPECT_EQ(to_value(std::chrono::duration<double>(0.3)), Value(300'000us));
  EXPECT_EQ(to_value("text"), Value(std::string("text")));
}

struct Reading {
  int at;
  std::int8_t level;
  bool operator==(const Reading&) const = default;
};
VARVE_FACT(Reading, "reading");

struct High {
  int at;
  bool operator==(const High&) const = default;
};
VARVE_FACT(High, "high");

TEST(Facts, AStructIsCheckedAgainstItsDeclaration) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"input readings(at: time, level: int).", "readings"},
      {"input reading(at: time).", "needs one field for each column: 1, not 2"},
      {"input reading(at: time, level: text).",
       "has int in field 2, but the column `level` is text"},
      {"input reading(at: time, level: int?).", "use a std::optional"},
      {"time timestamp. input reading(at: time, level: int).", "the column `at` is time"},
  };
  for (const auto& [text, message] : cases) {
    const Program program = Program::from_text(text);
    EXPECT_THAT([&] { saturate(std::vector<Reading>{}, program); },
                fails_with(Kind::Usage, message));
    const Model model = saturate(std::vector<Fact>{}, program).front();
    EXPECT_THAT([&] { facts<Reading>(model); }, fails_with(Kind::Usage, message));
  }
}

Program readings() {
  return Program::from_text(R"(input reading(at: time, level: int). derived high(at: time).
                               high(T) :- reading(T, L), L > 5.)");
}

TEST(Facts, AnUnfitValueNamesItsField) {
  const Model model =
      saturate(std::vector{readings().parse_fact("reading(1, 300)")}, readings()).front();
  EXPECT_THAT([&] { collect(model | facts<Reading>); },
              fails_with(Kind::Data, "field 2 of `reading`: 300 does not fit"));
}

TEST(Facts, InsertRetractAndWatch) {
  Database database = Database::temporary(readings());
  std::vector<std::pair<int, bool>> seen;
  watch<High>(database, [&](const High& high, bool holds) { seen.emplace_back(high.at, holds); });
  const auto rising = std::views::iota(4, 8) | std::views::transform([](int at) {
                        return Reading{at, static_cast<std::int8_t>(at)};
                      });
  EXPECT_EQ(insert(database, rising).predicates.at(0).changed, 4);
  database.run();
  EXPECT_EQ(retract(database, std::vector<Reading>{{6, 6}, {9, 9}}).predicates.at(0).changed, 1);
  database.run();
  EXPECT_THAT(seen, ElementsAre(std::pair{6, true}, std::pair{7, true}, std::pair{6, false}));
  EXPECT_THAT(collect(database.snapshot().model() | facts<High>), ElementsAre(High{7}));
}

TEST(Facts, SettingTheClockBackWithdrawsWhatLayBeyond) {
  Database database = Database::temporary(Program::from_text(R"(
    horizon latest.
    input reading(at: time, level: int). derived high(at: time).
    high(T + 5) :- reading(T, _).)"));
  std::vector<std::pair<int, bool>> seen;
  watch<High>(database, [&](const High& high, bool holds) { seen.emplace_back(high.at, holds); });
  insert(database, std::vector<Reading>{{1, 0}, {3, 0}});
  database.run({.until = to_value(20)});
  const auto run_with_clock = [&](const std::optional<Value>& time) {
    seen.clear();
    database.set_clock(time);
    database.run();
    return database.snapshot().status().clock;
  };
  EXPECT_EQ(run_with_clock(to_value(7)), to_value(7));
  EXPECT_THAT(seen, ElementsAre(std::pair{8, false}));
  EXPECT_EQ(run_with_clock(std::nullopt), to_value(3));
  EXPECT_THAT(seen, ElementsAre(std::pair{6, false}));
  EXPECT_EQ(run_with_clock(to_value(8)), to_value(8));
  EXPECT_THAT(seen, ElementsAre(std::pair{6, true}, std::pair{8, true}));
}

TEST(Facts, ARangeThatThrowsStoresNothing) {
  Database database = Database::temporary(readings());
  const auto broken = std::views::iota(0, 5) | std::views::transform([](int at) {
                        return at < 3 ? Reading{at, 0} : throw std::range_error("bad line");
                      });
  EXPECT_THROW(insert(database, broken), std::range_error);
  database.run();
  EXPECT_TRUE(facts<Reading>(database.snapshot().model()).empty());
}

struct Go {
  int at;
};
VARVE_FACT(Go, "go");

struct Pick {
  int at;
  int n;
  auto operator<=>(const Pick&) const = default;
};
VARVE_FACT(Pick, "pick");

/// Three models for each `go`.
Program picks(const std::string& more = "") {
  return Program::from_text(R"(input go(at: time). input reading(at: time, level: int).
                               derived pick(at: time, n: int).
                               pick(T, 1) or pick(T, 2) :- go(T).)" +
                            more);
}

auto goes(int count) {
  return std::views::iota(0, count) | std::views::transform([](int at) { return Go{at}; });
}

static_assert(std::ranges::forward_range<Models> && std::ranges::view<Models>);

TEST(Saturate, YieldsEachModelOnce) {
  const Models models = goes(6) | saturate(picks());
  std::vector<std::vector<Pick>> all;
  for (const auto& picked : models | std::views::transform(facts<Pick>)) {
    all.push_back(collect(picked));
  }
  EXPECT_EQ(all.size(), 729);
  EXPECT_EQ(std::set(all.begin(), all.end()).size(), 729);
  EXPECT_EQ(collect(models.front() | facts<Pick>), all.front());
}

TEST(Saturate, SearchesNoFurtherThanItIsRead) {
  // There are 3^40 models, and looking for a third would pass the limit.
  const auto two =
      collect(saturate(goes(40), picks(), {}, {.max_models = 2}) | std::views::take(2));
  ASSERT_EQ(two.size(), 2);
  EXPECT_NE(collect(two[0] | facts<Pick>), collect(two[1] | facts<Pick>));
}

TEST(Saturate, ComposesWithViews) {
  const auto has_both = [](const Model& model) { return model.count("pick") == 4; };
  auto picked = goes(2) | saturate(picks()) | std::views::filter(has_both) |
                std::views::transform(facts<Pick>) |
                std::views::transform([](const auto& all) { return collect(all); });
  EXPECT_THAT(collect(picked),
              ElementsAre(ElementsAre(Pick{0, 1}, Pick{0, 2}, Pick{1, 1}, Pick{1, 2})));
}

TEST(Saturate, TakesVariantsOfStructs) {
  const std::vector<std::variant<Go, Reading>> input{Go{1}, Reading{1, 2}};
  const Program program = picks("fail :- reading(T, N), pick(T, N).");
  EXPECT_EQ(std::ranges::distance(saturate(input, program)), 1);
}

TEST(Saturate, GivesTheModelsBeforeALimitAndThenThrows) {
  std::size_t seen = 0;
  const auto walk = [&] {
    for (const Model& model : saturate(goes(40), picks(), {}, {.max_models = 20})) {
      seen = model.number();
    }
  };
  EXPECT_THAT(walk, fails_with(Kind::Limit, "models"));
  EXPECT_EQ(seen, 20);
  EXPECT_EQ(std::ranges::distance(saturate(goes(40), picks(), {}, {.models = 11})), 11);
}

TEST(Saturate, StopsAtUntil) {
  EXPECT_EQ(std::ranges::distance(saturate(goes(9), picks(), {}, {.until = to_value(2)})), 27);
}

TEST(Saturate, ErrorsAreNotTakenForTheEnd) {
  const Models failing = goes(1) | saturate(picks("pick(T, 1 / T) :- go(T)."));
  EXPECT_THAT([&] { return failing.empty(); }, fails_with(Kind::Evaluation, "zero"));

  bool stop = false;
  const Models cancelled = saturate(goes(5000), picks(), {.cancelled = [&] { return stop; }});
  stop = true;
  EXPECT_THAT([&] { cancelled.front(); }, fails_with(Kind::Interrupted, "cancelled"));

  const Models none = goes(1) | saturate(picks("fail :- go(T)."));
  EXPECT_TRUE(none.empty());
  EXPECT_THAT([&] { none.front(); }, fails_with(Kind::Query, "fail :- go(T)"));
}

}  // namespace
}  // namespace varve::test
