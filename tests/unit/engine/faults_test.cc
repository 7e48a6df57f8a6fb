#include <gtest/gtest.h>
#include <rocksdb/env.h>

#include <array>
#include <climits>

#include "engine/language/compile.h"
#include "engine/reasoner/functions.h"
#include "engine/upkeep/digest.h"
#include "engine/upkeep/upkeep.h"
#include "engine/write/folder_reader.h"
#include "migrations/migrations.h"
#include "tests/unit/engine/faulty_file_system.h"
#include "tests/unit/temporary_folder.h"

namespace varve {
namespace {

constexpr std::string_view kRules = R"(
    input e(at: time, key: int).
    derived again(at: time, key: int, since: time).
    derived echo(at: time, key: int).
    again(T, K, S) :- e(T, K), e(S < T, K).
    echo(T + 5, K) :- again(T, K, _).)";
constexpr Word kRows = 600;

/// So small that loads spill and runs commit as they go.
Options tight() { return {.memory = 128 << 10, .threads = 2}; }

std::shared_ptr<const CheckedProgram> rules(const std::string& more = "") {
  return check_program(read_sources("rules.vl", std::string(kRules) + more, "."), all_functions(),
                       {});
}

void load(Writer& writer, Word parity) {
  writer.change_input(InputChange::Mode::Add, [&](InputChange& change) {
    Batch batch{.rows = Rows(2)};
    for (Word i = 0; i < kRows; ++i) batch.rows.append(std::array{2 * i + parity, i % 7}.data());
    change.add(change.input_named("e"), std::move(batch));
  });
}

std::vector<Digest> digests(const Reader& reader) {
  std::vector<Digest> result;
  for (PredicateId p = kFirstDeclared; p < reader.program().predicates.size(); ++p) {
    const Table& table = reader.layout().primary(p);
    Scan scan(reader.facts(1, p), table, nullptr);
    Pool pool;
    result.emplace_back();
    for (Rows rows; scan.next(pool, rows);) result.back().add(table, rows);
  }
  return result;
}

/// Each write of a late load, its run and a change of program fails in turn.
class Faults : public testing::Test {
 protected:
  struct Acknowledged {
    bool load = false;
    bool program = false;
  };

  void SetUp() override {
    Writer::create(base_, rules(), tight());
    Writer writer(base_, all_functions(), migrate_to_current, tight());
    load(writer, 0);
    writer.run({});
  }

  static void work(Writer& writer, Acknowledged& done) {
    load(writer, 1);
    done.load = true;
    writer.run({});
    writer.replace_program(rules("derived seen(at: time). seen(T) :- echo(T, 3)."), {});
    done.program = true;
    writer.run({});
  }

  void copy_base() const {
    std::filesystem::remove_all(database_);
    std::filesystem::copy(base_, database_, std::filesystem::copy_options::recursive);
  }

  std::vector<Digest> finish() const {
    Writer writer(database_, all_functions(), migrate_to_current, {});
    Acknowledged unused;
    work(writer, unused);
    return digests(*writer.snapshot());
  }

  void check_survivor(const Acknowledged& done) const {
    const std::shared_ptr<Reader> reader =
        FolderReader(database_, all_functions(), migrate_to_current, {}).read_if_new();
    verify_storage(*reader);
    const PredicateId e = reader->program().require("e", Error::Kind::Query);
    const std::uint64_t rows = reader->count(reader->loaded_facts(e), e);
    EXPECT_TRUE(rows == 2 * kRows || (rows == kRows && !done.load)) << rows;
    EXPECT_TRUE(reader->program().predicates.size() == kFirstDeclared + 4 || !done.program);
  }

  void fail_each_write(bool power_cut) {
    copy_base();
    const std::vector<Digest> expected = finish();
    int call = 0;
    for (bool failed = true; failed; ++call) {
      SCOPED_TRACE(call);
      copy_base();
      const auto files = std::make_shared<FaultyFileSystem>(call, power_cut ? INT_MAX : call);
      Acknowledged done;
      try {
        const std::unique_ptr<rocksdb::Env> env = rocksdb::NewCompositeEnv(files);
        Writer writer(database_, all_functions(), migrate_to_current, tight(), env.get());
        work(writer, done);
      } catch (const Error& error) {
        ASSERT_EQ(error.kind(), Error::Kind::Database) << error.what();
        ASSERT_TRUE(files->has_failed()) << error.what();
      }
      failed = files->has_failed();
      if (power_cut) files->lose_unsynced(database_);
      ASSERT_NO_THROW(check_survivor(done));
      ASSERT_EQ(finish(), expected);
    }
    EXPECT_GT(call, 40);
  }

  TemporaryFolder folder_;
  std::filesystem::path base_ = folder_ / "base";
  std::filesystem::path database_ = folder_ / "db";
};

TEST_F(Faults, APowerCutLosesNothingThatWasAcknowledged) { fail_each_write(true); }

TEST_F(Faults, OneFailedWriteLeavesTheDatabaseWhole) { fail_each_write(false); }

TEST_F(Faults, AFailedCreationLeavesNoDatabase) {
  for (int call = 0;; ++call) {
    const auto files = std::make_shared<FaultyFileSystem>(call, INT_MAX);
    try {
      Writer::create(database_, rules(), {}, rocksdb::NewCompositeEnv(files).get());
      EXPECT_GT(call, 10);
      EXPECT_NO_THROW(verify_storage(
          *FolderReader(database_, all_functions(), migrate_to_current, {}).read_if_new()));
      return;
    } catch (const Error& error) {
      ASSERT_FALSE(std::filesystem::exists(database_)) << error.what();
    }
  }
}

}  // namespace
}  // namespace varve
