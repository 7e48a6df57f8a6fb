#include <gtest/gtest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <optional>

#include "tests/unit/temporary_folder.h"
#include "varve/varve.h"

namespace varve::test {
namespace {

TEST(Fork, AChildIsRefusedAndCleansUpNothing) {
  const TemporaryFolder folder;
  const auto fact = [](std::int64_t n) { return Fact{"l", {Value(n)}}; };
  std::optional<Database> database =
      Database::create(folder / "db", Program::from_text("input l(n: int)."));
  database->insert({fact(0)});
  std::array<int, 2> go{};
  ASSERT_EQ(pipe(go.data()), 0);
  std::fflush(nullptr);
  const pid_t child = fork();
  if (child == 0) {
    alarm(60);
    char ignored = 0;
    if (read(go[0], &ignored, 1) != 1) _exit(1);
    try {
      database->insert({fact(-1)});
    } catch (const Error& error) {
      database.reset();
      std::exit(error.kind() == Error::Kind::Usage ? 7 : 2);
    }
    _exit(3);
  }
  for (std::int64_t n = 1; n < 9; ++n) database->insert({fact(n)});
  database.reset();
  database = Database::open(folder / "db");  // The child has not kept the lock.
  ASSERT_EQ(write(go[1], "x", 1), 1);
  int status = 0;
  ASSERT_EQ(waitpid(child, &status, 0), child);
  EXPECT_EQ(status, W_EXITCODE(7, 0));
  EXPECT_EQ(Snapshot::open(folder / "db").input_count("l"), 9);
}

}  // namespace
}  // namespace varve::test
