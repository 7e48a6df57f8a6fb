#include <fstream>

#include "tests/unit/api/support.h"
#include "tests/unit/temporary_folder.h"
#include "varve/database.h"

namespace varve::test {
namespace {

TEST(Repeats, AFileIsNumberedButFactsKeepTheirNumbers) {
  const TemporaryFolder folder;
  const std::string file = folder / "l.csv";
  std::ofstream(file) << "k\n7\n7\n";
  const Program program = Program::from_text("input l(k: int, copy n: int).");
  EXPECT_TRUE(program.declarations()[0].columns[1].is_copy);
  Database database = Database::temporary(program);
  EXPECT_EQ(database.load({{"l", file, {}}}).predicates[0].changed, 2);

  const Fact second = program.parse_fact("l(7, 2)");
  const ChangeReport::Predicate line =
      database.insert({second, second, program.parse_fact("l(7, 5)")}).predicates[0];
  EXPECT_EQ(std::tuple(line.read, line.changed, line.merged), std::tuple(3U, 1U, 1U));
  EXPECT_EQ(database.retract_where("l", "n = 5").predicates[0].changed, 1);
}

TEST(Repeats, AFileWithTwoReadingsNeedsAnOption) {
  const TemporaryFolder folder;
  const std::string file = folder / "l.csv";
  std::ofstream(file) << "k\n7\n7\n";
  Database database = Database::temporary(Program::from_text(
      "input l(k: int). derived total(k: int). total(N) :- sum(N, K sth l(K))."));
  const auto load = [&](const char* repeats) {
    return database.load({{"l", file, {.repeats = repeats}}}).predicates[0];
  };
  EXPECT_THAT([&] { load(""); }, fails_with(Error::Kind::Data, "the fact l(7)"));
  EXPECT_THAT([&] { load("keep"); }, fails_with(Error::Kind::Usage, "--repeats"));
  EXPECT_EQ(load("merge").merged, 1);
}

}  // namespace
}  // namespace varve::test
