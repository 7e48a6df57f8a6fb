#include "migrations/migrations.h"

#include <gtest/gtest.h>

#include "engine/state/fingerprint.h"
#include "tests/unit/engine/records_fixture.h"
#include "tests/unit/latest_commit.h"
#include "tests/unit/temporary_folder.h"
#include "varve/error.h"

namespace varve {
namespace {

TEST(Migrations, LeadFromTheFirstFormatToTheCurrentOne) {
  int format = 1;
  for (const Migration& step : migrations()) EXPECT_EQ(step.from, format++);
  EXPECT_EQ(format, kFormat);
}

// If this fails, today's compiler no longer agrees with that of formats 1 and 2. Do not change the
// numbers: make vouch_for_tables() pass over the programs for which it differs.
TEST(Migrations, TheCompilerStillMakesTheTablesOfFormat2) {
  const std::map<std::string, std::uint64_t> released = {
      {"deadlines.more.vl", 5240195105343173005U}, {"lowered.vl", 9562327402163166398U}};
  for (const auto& [name, fingerprint] : released) {
    const std::filesystem::path folder = VARVE_SOURCE_DIR "/tests/fixtures";
    const Sources sources = read_sources(name, read_small_file(folder / name).value(), folder);
    EXPECT_EQ(tables_fingerprint(divide(check_program(sources, all_functions(), {}))), fingerprint)
        << name;
  }
}

TEST(Migrations, AStepThatIsCutOffLeavesNoTraceAndResumes) {
  const TemporaryFolder temporary;
  Folder::create(temporary / "db", 1, [](const Folder& folder) {
    Store store(folder, Rocks::Mode::Create, {});
    set_stored_format(store, 1);
    store.commit();
  });
  bool cut_off = true;
  int first_step_runs = 0;
  const std::vector<Migration> steps = {
      {1, "one",
       [&](Store& store, auto&&...) { store.put("X", std::to_string(++first_step_runs)); }},
      {2, "two", [&](Store& store, auto&&...) {
         store.put("Y", std::string(1000, 'y'));
         store.spill();
         if (cut_off) throw Error(Error::Kind::Interrupted, "cut off");
       }}};
  const auto attempt = [&] {
    Folder folder(temporary / "db");
    Store store(folder, Rocks::Mode::Write, {.memory = 1024});
    ThreadPool alone(1);
    return migrate(folder, store, alone, {}, steps);
  };

  EXPECT_THROW(attempt(), Error);
  const Folder folder(temporary / "db");
  EXPECT_EQ(stored_format(read_latest(folder, {})), 2);
  EXPECT_EQ(read_latest(folder, {}).get("Y"), std::nullopt);
  EXPECT_THROW(refuse_newer(folder, 2), Error);

  cut_off = false;
  EXPECT_EQ(attempt(), std::vector<std::string>{"format 2 to 3: two"});
  EXPECT_EQ(read_latest(folder, {}).get("X"), "1");
  EXPECT_EQ(read_latest(folder, {}).get("Y"), std::string(1000, 'y'));
  EXPECT_TRUE(attempt().empty());
}

}  // namespace
}  // namespace varve
