#include <unistd.h>

#include <boost/serialization/base_object.hpp>
#include <boost/serialization/map.hpp>
#include <boost/serialization/split_member.hpp>
#include <boost/serialization/string.hpp>
#include <boost/serialization/vector.hpp>
#include <set>

#include "tests/unit/api/support.h"
#include "varve/host_type.h"
#include "varve/varve.h"

namespace varve::test {
namespace {

/// Orders against its bytes: 10 comes before 9.
struct Rank {
  int value = 0;

  bool operator==(const Rank&) const = default;
  bool operator<(const Rank& other) const { return value > other.value; }
  void serialize(auto& archive, unsigned) { archive& BOOST_SERIALIZATION_NVP(value); }
  friend std::ostream& operator<<(std::ostream& out, Rank rank) { return out << '#' << rank.value; }
};
VARVE_HOST_TYPE(Rank, "rank");

class Parcel : public Rank {
 public:
  enum class Size : std::uint8_t { Small, Large } size = Size::Small;
  double weight = 0;
  std::vector<std::string> labels;
  std::map<char, bool> marks;

  bool operator==(const Parcel&) const = default;

 private:
  friend class boost::serialization::access;
  template <typename Archive>
  void save(Archive& archive, unsigned) const {
    archive << boost::serialization::base_object<Rank>(*this) << size << weight << labels << marks;
  }
  template <typename Archive>
  void load(Archive& archive, unsigned) {
    archive >> boost::serialization::base_object<Rank>(*this) >> size >> weight >> labels >> marks;
  }
  BOOST_SERIALIZATION_SPLIT_MEMBER()
};
VARVE_HOST_TYPE(Parcel, "parcel");

TEST(HostTypes, HaveFixedBytes) {
  using namespace std::string_literals;
  const Parcel parcel{{-65}, Parcel::Size::Large, -0.0, {"ab"}, {{'\xE9', true}}};
  const std::string bytes =
      "\x81\x01"
      "\x01"
      "\0\0\0\0\0\0\0\0"
      "\x01\x02"
      "ab"
      "\x01\xE9\x01\x01"s;
  EXPECT_EQ(std::get<HostValue>(to_value(parcel)).bytes, bytes);
  EXPECT_EQ(value_as<Parcel>(HostValue{bytes}), parcel);
  for (const std::string& damaged : {bytes.substr(0, 13), bytes + "x", std::string(20, '\xFF')}) {
    EXPECT_THAT([&] { value_as<Parcel>(HostValue{damaged}); },
                fails_with(Error::Kind::Data, "no value of the host type"));
  }
  EXPECT_THAT([] { to_value(Parcel{{}, {}, NAN}); }, fails_with(Error::Kind::Data, "NaN"));
}

std::string facts_of(const std::string& text, const Extensions& extensions) {
  std::ostringstream out;
  saturate(std::vector<Fact>{}, Program::from_text(text, extensions)).front().write(out, {"out"});
  return out.str();
}

Extensions host_code(int version = 1) {
  Extensions extensions;
  add_type<Rank>(extensions);
  add_function(
      extensions, "worse", [](Rank rank) { return Rank{rank.value - 1}; }, version);
  add_function(extensions, "below", [](std::uint8_t n) { return std::views::iota(0, int{n}); });
  add_function(extensions, "answer", [] { return 42; });
  add_function(extensions, "tail", [](std::string_view text) { return text.substr(1); });
  add_function(extensions, "only", [](const std::set<std::string>& texts) {
    return texts.size() == 1 ? std::optional(*texts.begin()) : std::nullopt;
  });
  return extensions;
}

TEST(HostFunctions, AreCalledWithDeducedTypes) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"derived out(n: int). out(N + answer()) :- choose(N, below(2)).", "out(42).\nout(43).\n"},
      {R"(derived out(t: text). out(tail("a rather long text, this")).)",
       "out(\" rather long text, this\").\n"},
      {R"(derived out(t: text?). out(only(S)) :- choose(S, [{"a"}, {"b", "c"}]).)",
       "out(null).\nout(\"a\").\n"},
  };
  for (const auto& [text, expected] : cases) EXPECT_EQ(facts_of(text, host_code()), expected);
}

TEST(HostFunctions, FaultsAreErrorsOfTheirKind) {
  const auto run = [](const std::string& call) {
    return [=] {
      facts_of(R"(input in_(n: int, t: text). in_(256, ""). derived out(t: text).
                  out(T) :- in_(N, T), size()" +
                   call + ") > 0.",
               host_code());
    };
  };
  EXPECT_THAT(run("tail(N)"), fails_with(Error::Kind::Program, "tail"));
  EXPECT_THAT(run("tail(T)"), fails_with(Error::Kind::Evaluation, "substr"));
  EXPECT_THAT(run("below(N)"), fails_with(Error::Kind::Evaluation, "256 does not fit"));
  Extensions extensions;
  EXPECT_THAT([&] { add_function(extensions, "f", [](const Value&) { return 1; }); },
              fails_with(Error::Kind::Usage, "HostFunction"));
}

struct Score {
  int at;
  Rank rank;
};
VARVE_FACT(Score, "score");

struct Summary {
  int at;
  Rank least;
  std::set<Rank> all;
  bool operator==(const Summary&) const = default;
};
VARVE_FACT(Summary, "summary");

class HostDatabase : public testing::Test {
 protected:
  void SetUp() override {
    const Program program = Program::from_text(R"(
      input score(at: time, rank: rank).
      derived summary(at: time, least: rank, all: set<rank>).
      derived fell(at: time, rank: rank).
      summary(T, Least, All) :- now(T), min(Least, R sth (score(S, R), S <= T)),
          collect(All, R sth (score(S, R), S <= T)).
      fell(T, R) :- score(T, R), score(S < T, worse(R)).)",
                                               host_code());
    Database database = Database::create(folder, program, {.extensions = host_code()});
    insert(database, std::vector<Score>{{1, {9}}});
    database.run();
  }
  void TearDown() override { std::filesystem::remove_all(folder); }

  std::filesystem::path folder = testing::TempDir() + "varve-host-" + std::to_string(getpid());
};

TEST_F(HostDatabase, ValuesAreOrderedCollectedAndJoinedAfterARestart) {
  Database database = Database::open(folder, {.extensions = host_code()});
  insert(database, std::vector<Score>{{2, {10}}});
  database.run();
  const Model model = database.snapshot().model();
  EXPECT_THAT(collect(model | facts<Summary>),
              testing::ElementsAre(Summary{1, {9}, {{9}}}, Summary{2, {10}, {{9}, {10}}}));
  const std::optional<Fact> fell = model.facts("fell").next();
  ASSERT_TRUE(fell);
  EXPECT_THAT(why(model, *fell).text, testing::HasSubstr("#9"));
}

TEST_F(HostDatabase, WithoutItsHostCodeItCanBeReadButNotRun) {
  EXPECT_THAT(collect(Snapshot::open(folder).model() | facts<Summary>),
              testing::ElementsAre(Summary{1, {9}, {{9}}}));
  for (const Extensions& extensions : {Extensions{}, host_code(2)}) {
    const auto run = [&] {
      Database database = Database::open(folder, {.extensions = extensions});
      insert(database, std::vector<Score>{{2, {10}}});
      database.run();
    };
    EXPECT_THAT(run, testing::ThrowsMessage<Error>(testing::HasSubstr("worse")));
  }
}

TEST(Plugins, AddTheirFunctionsOnce) {
  Extensions extensions;
  load_plugin(VARVE_PLUGIN_DIR "/good_plugin.so", extensions);
  EXPECT_EQ(facts_of("derived out(n: int). out(twice(4)).", extensions), "out(8).\n");
  EXPECT_THAT([&] { load_plugin(VARVE_PLUGIN_DIR "/good_plugin.so", extensions); },
              fails_with(Error::Kind::Usage, "`twice` is registered already"));
  EXPECT_EQ(extensions.functions.size(), 1);
}

TEST(Plugins, BadOnesAreRefusedAndAddNothing) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"libm.so.6", "No such file"},  // The system's libraries are not searched.
      {VARVE_SOURCE_DIR "/CMakeLists.txt", "ELF"},
      {VARVE_PLUGIN_DIR "/empty_plugin.so", "VARVE_PLUGIN"},
      {VARVE_PLUGIN_DIR "/future_plugin.so", "interface 1000"},
      {VARVE_PLUGIN_DIR "/throwing_plugin.so", "no licence"},
  };
  for (const auto& entry : cases) {
    Extensions extensions;
    EXPECT_THAT([&] { load_plugin(entry.first, extensions); },
                fails_with(Error::Kind::Usage, entry.second));
    EXPECT_TRUE(extensions.functions.empty());
  }
}

}  // namespace
}  // namespace varve::test
