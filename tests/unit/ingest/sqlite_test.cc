#include <fcntl.h>
#include <sqlite3.h>
#include <unistd.h>

#include "storage/ingest/follow/follower.h"
#include "tests/unit/ingest/fixture.h"

namespace varve {
namespace {

/// This process is a host program that has the file open through SQLite.
class HostsDatabase : public IngestTest {
 protected:
  HostsDatabase() {
    declare("n:int");
    sqlite3_open(path.c_str(), &host);
    probe = open(path.c_str(), O_RDWR);
  }
  ~HostsDatabase() override {
    sqlite3_reset_auto_extension();
    sqlite3_close(host);
    close(probe);
  }

  void execute(const std::string& sql) const {
    ASSERT_EQ(sqlite3_exec(host, sql.c_str(), nullptr, nullptr, nullptr), SQLITE_OK)
        << sqlite3_errmsg(host);
  }

  /// This kind of query sees the process's own locks, as another process would.
  bool locked() const {
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    return fcntl(probe, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
  }

  void expect_every_use_keeps_the_lock() {
    const auto follow = [&](const InputOptions& options) {
      const Input input{"p", path, options};
      Store store(StoreOptions{});
      collect([&](const IngestSink& sink) {
        return Follower({input}, schema, store).poll(sink, store);
      });
    };
    const std::function<void()> uses[] = {
        [&] { EXPECT_EQ(load(path), "1"); },
        [&] { EXPECT_THAT(load(path, {.format = "csv"}), testing::HasSubstr("SQLite database")); },
        [&] { follow({}); }, [&] { follow({.format = "csv"}); },
        [&] {
          EXPECT_THAT(load(write("n\n1\n"), {.rejects = path}),
                      testing::HasSubstr("not a file of"));
        }};
    for (const auto& use : uses) {
      ASSERT_TRUE(locked());
      use();
      ASSERT_TRUE(locked()) << "use " << &use - uses;
    }
  }

  std::string path = folder + "/host.db";
  sqlite3* host = nullptr;
  int probe = -1;
};

TEST_F(HostsDatabase, KeepsTheLockOfATransaction) {
  execute("CREATE TABLE p(n); INSERT INTO p VALUES (1); BEGIN IMMEDIATE; INSERT INTO p VALUES (2)");
  expect_every_use_keeps_the_lock();
}

TEST_F(HostsDatabase, KeepsTheLockThatGuardsItsLog) {
  execute("PRAGMA journal_mode = WAL; CREATE TABLE p(n); INSERT INTO p VALUES (1)");
  expect_every_use_keeps_the_lock();
}

TEST_F(HostsDatabase, KeepsItsLockWhileItIsStillEmpty) {
  execute("BEGIN IMMEDIATE; CREATE TABLE p(n)");
  EXPECT_EQ(load(path), "");
  EXPECT_TRUE(locked());
}

TEST_F(HostsDatabase, IsWaitedForInExclusiveModeUntilCancelled) {
  execute("PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; CREATE TABLE p(n)");
  const auto cancel = [](auto, auto) { throw Error(Error::Kind::Interrupted, "cancelled"); };
  EXPECT_EQ(collect([&](auto&) {
              return ingest({"p", path}, schema, {.progress = cancel});
            }),
            "!cancelled");
  EXPECT_TRUE(locked());
}

TEST_F(HostsDatabase, ACopyThatChangesDuringAnUnguardedReadIsRefused) {
  execute("PRAGMA journal_mode = WAL; CREATE TABLE p(n); INSERT INTO p VALUES (1), (2)");
  const std::string copy = write(read(path), "copy");
  write(read(path + "-wal"), "copy-wal");
  EXPECT_EQ(load(copy), "1; 2");
  const auto grow = [&](const Batch&) { write(std::string(4096, '\0'), "copy", std::ios::app); };
  EXPECT_THAT(collect([&](auto&) {
                return ingest({"p", copy}, schema, {.batch_bytes = 1, .accept = grow});
              }),
              testing::HasSubstr("written to while it was being read"));
}

int add_host_functions(sqlite3* database, char**, const sqlite3_api_routines*) {
  const auto seven = [](sqlite3_context* call, int, sqlite3_value**) {
    sqlite3_result_int(call, 7);
  };
  sqlite3_create_function(database, "launch", 0, SQLITE_UTF8, nullptr, seven, nullptr, nullptr);
  return sqlite3_create_function(database, "harmless", 0, SQLITE_UTF8 | SQLITE_INNOCUOUS, nullptr,
                                 seven, nullptr, nullptr);
}

TEST_F(HostsDatabase, AViewCallsOnlyTheHostsHarmlessFunctions) {
  execute("CREATE VIEW a AS SELECT launch() AS n; CREATE VIEW b AS SELECT harmless() AS n");
  sqlite3_auto_extension(reinterpret_cast<void (*)()>(add_host_functions));
  EXPECT_THAT(load(path, {.table = "a"}), testing::HasSubstr("launch"));
  EXPECT_EQ(load(path, {.table = "b"}), "7");
}

int add_host_table(sqlite3* database, char**, const sqlite3_api_routines*) {
  static const sqlite3_module module = {
      .xConnect = [](sqlite3*, void*, int, const char* const*, sqlite3_vtab**, char**) {
        ADD_FAILURE() << "the file reached the host's table";
        return SQLITE_ERROR;
      }};
  return sqlite3_create_module(database, "secrets", &module, nullptr);
}

TEST_F(HostsDatabase, AViewCannotReadTheHostsVirtualTables) {
  execute("CREATE VIEW p AS SELECT * FROM secrets");
  sqlite3_auto_extension(reinterpret_cast<void (*)()>(add_host_table));
  EXPECT_THAT(load(path), testing::HasSubstr("no such table: main.secrets"));
}

}  // namespace
}  // namespace varve
