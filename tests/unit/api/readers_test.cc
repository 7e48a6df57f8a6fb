#include <gtest/gtest.h>

#include <optional>
#include <string>

#include "tests/unit/temporary_folder.h"
#include "varve/varve.h"

namespace varve::test {
namespace {

TEST(Readers, KeepInputThatWasNotRunDuringFurtherChanges) {
  // The first size fits the journal, and the second does not.
  for (const std::int64_t rows : {1, 3000}) {
    const TemporaryFolder folder;
    Database database = Database::create(
        folder / "db",
        Program::from_text("input e(at: time, s: text). derived d(at: time). d(T) :- e(T, _)."));
    std::int64_t stored = 0;
    std::uint64_t noise = 1;
    const auto insert_and_look = [&](std::int64_t expected) {
      database.insert_from([&, end = stored + rows]() -> std::optional<Fact> {
        if (stored == end) {
          EXPECT_EQ(Snapshot::open(folder / "db").input_count("e"), expected);
          return std::nullopt;
        }
        std::string text;
        while (text.size() < 1000) text += std::to_string(noise = noise * 6364136223846793005U + 1);
        return Fact{"e", {Value(++stored), Value(text)}};
      });
    };
    database.update([&] { insert_and_look(0); });
    for (int round = 1; round < 4; ++round) insert_and_look(round * rows);

    // A run that is working on that input shows it only together with its conclusions.
    database.update([&] { insert_and_look(rows); });
    EXPECT_EQ(Snapshot::open(folder / "db").input_count("e"), 5 * rows);
  }
}

}  // namespace
}  // namespace varve::test
