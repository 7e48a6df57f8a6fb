#include <gtest/gtest.h>

#include <optional>

#include "tests/unit/api/support.h"
#include "tests/unit/temporary_folder.h"
#include "varve/varve.h"

namespace varve::test {
namespace {

TEST(Turns, AFollowerThatIsStillStartingIsWaitedFor) {
  const TemporaryFolder folder;
  std::optional<Database> first =
      Database::create(folder / "db", Program::from_text("input l(n: int)."));
  EXPECT_THAT([&] { Database::open(folder / "db"); },
              fails_with(Error::Kind::Busy, "being written by"));

  first.reset();
  first = Database::open(folder / "db", {.will_follow = true});
  // A writer asks this while it waits.
  const auto end_the_first = [&] {
    first.reset();
    return false;
  };
  EXPECT_NO_THROW(Database::open(folder / "db", {.cancelled = end_the_first}));
  EXPECT_FALSE(first);
}

}  // namespace
}  // namespace varve::test
