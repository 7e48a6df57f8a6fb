#include "engine/state/fingerprint.h"

#include <gmock/gmock.h>

#include "engine/write/folder_reader.h"
#include "migrations/migrations.h"
#include "tests/unit/engine/records_fixture.h"
#include "tests/unit/temporary_folder.h"

namespace varve {
namespace {

std::uint64_t tables_of(const std::string& rules) {
  return tables_fingerprint(divide(program_from(rules)));
}

TEST(Fingerprint, FollowsTheCompiledRulesAndNotTheirText) {
  const std::string head = "input e(at: time). derived p(at: time). ";
  EXPECT_EQ(tables_of(head + "p(T + 1) :- e(T)."), tables_of(head + "// So.\np(S + 1):-e(S)."));
  EXPECT_NE(tables_of(head + "p(T + 1) :- e(T)."), tables_of(head + "p(T + 2) :- e(T)."));
}

/// A database that a test makes look as if another compiler had written it.
class OtherCompiler : public testing::Test {
 protected:
  OtherCompiler() {
    Writer::create(path_, program_from(R"(
        input e(at: time). derived due(at: time). derived c(at: time, k: int).
        due(T + 3) :- e(T), not (e(S), T < S <= T + 3).
        c(T, 0) or c(T, 1) :- due(T).
        e(1). e(10). e(20).)"),
                   {});
  }

  RunReport run(const RunOptions& options = {}) {
    return Writer(path_, all_functions(), migrate_to_current, {}).run(options);
  }
  std::shared_ptr<Reader> read() {
    return FolderReader(path_, all_functions(), migrate_to_current, {}).read_if_new();
  }

  void tamper(const std::function<void(Store&, StateRecord&)>& edit) {
    Store store(Folder(path_), Rocks::Mode::Write, {});
    auto state = parse_record<StateRecord>(required_record(store, keys::kState));
    edit(store, state);
    store.put(std::string(keys::kState), serialize_record(state));
    store.commit();
  }

  TemporaryFolder folder_;
  std::filesystem::path path_ = folder_ / "db";
};

TEST_F(OtherCompiler, ItsResultsAreComputedAgainWithoutBeingRead) {
  run();
  tamper([](Store& store, StateRecord& state) {
    ++state.tables_fingerprint;
    for (const std::string_view key : {keys::kBulk, keys::kEntity})
      store.put(std::string(key), "?");
    auto catalog = parse_record<CatalogRecord>(required_record(store, keys::kCatalog));
    ASSERT_EQ(catalog.predicates.erase("$wait1 due"), 1);
    store.put(std::string(keys::kCatalog), serialize_record(catalog));
  });
  EXPECT_TRUE(read()->status().complete);
  EXPECT_EQ(read()->model_count(), 27);
  EXPECT_EQ(run().start, RunReport::Start::UpToDate);
}

TEST_F(OtherCompiler, APausedSearchStartsAgain) {
  run({.models = 5});
  EXPECT_EQ(run({.models = 6}).withdrawn, 0);
  tamper([](Store&, StateRecord& state) { ++state.search_fingerprint; });
  EXPECT_EQ(read()->model_count(), 6);
  const RunReport report = run();
  EXPECT_EQ(report.start, RunReport::Start::Rewound);
  EXPECT_EQ(report.models, 27);
}

TEST_F(OtherCompiler, AFinishedSearchIsReadUntilItsStatesAreComputedAgain) {
  run();
  tamper([](Store&, StateRecord& state) { ++state.search_fingerprint; });
  EXPECT_EQ(read()->model_count(), 27);
  EXPECT_GT(run().derived, 0);
  EXPECT_EQ(run().start, RunReport::Start::UpToDate);
}

}  // namespace
}  // namespace varve
