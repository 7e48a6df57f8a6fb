#include "tests/unit/api/support.h"
#include "tests/unit/temporary_folder.h"
#include "varve/database.h"

namespace varve::test {
namespace {

class History : public testing::Test {
 protected:
  static Fact login(std::int64_t at, const std::string& user) { return {"login", {at, user}}; }

  std::vector<Fact> newcomers() {
    std::vector<Fact> facts;
    FactCursor cursor = database.snapshot().model(1).facts("first");
    while (const std::optional<Fact> fact = cursor.next()) facts.push_back(*fact);
    return facts;
  }

  Program program = Program::from_text(R"(
      input login(at: time, user: text). derived first(at: time, user: text).
      first(T, U) :- login(T, U), not (login(S, U), S < T).)");
  TemporaryFolder folder;
  Database database = Database::create(folder / "db", program);
};

TEST_F(History, ForgettingKeepsOneFactForEachUser) {
  database.insert({login(1, "ann"), login(2, "ann"), login(3, "ann"), login(9, "bob")});
  const ForgetReport report = database.forget({.before = 5});
  ASSERT_EQ(report.reasons.size(), 1);
  EXPECT_EQ(report.reasons[0].facts, 1);
  EXPECT_EQ(database.snapshot().status().history_begins, Value(5));
  EXPECT_THAT([&] { database.insert({login(4, "cat")}); },
              fails_with(Error::Kind::Data, "history begins"));

  database.insert({login(20, "ann"), login(21, "cat")});
  EXPECT_EQ(database.run({.keep = 3}).forgotten.value().begins, Value(18));
  EXPECT_EQ(newcomers(), std::vector{program.parse_fact(R"(first(21, "cat"))")});
}

TEST_F(History, AnErasedUserIsNewAgain) {
  database.insert({login(1, "ann"), login(9, "bob")});
  database.forget({.before = 5});
  database.erase_where("login", "user = 'ann'");
  EXPECT_TRUE(database.run().erased.has_value());
  EXPECT_FALSE(database.snapshot().status().is_erasing);

  database.insert({login(20, "ann")});
  database.run();
  EXPECT_EQ(newcomers().size(), 2);
}

}  // namespace
}  // namespace varve::test
