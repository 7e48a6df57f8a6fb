#include "query/sql/statements/connection.h"

#include <fmt/format.h>

#include <thread>

#include "query/sql/bridge/instant.h"
#include "query/sql/statements/read_only.h"
#include "query/sql/tables/model_listing.h"
#include "query/sql/tables/numbered_tables.h"

namespace varve::sql {
namespace {

int collate_instants(void*, int a_size, const void* a, int b_size, const void* b) noexcept {
  return compare_instants({static_cast<const char*>(a), static_cast<std::size_t>(a_size)},
                          {static_cast<const char*>(b), static_cast<std::size_t>(b_size)});
}

int poll_cancelled(void* context) noexcept {
  Execution* execution = static_cast<Context*>(context)->execution;
  return execution != nullptr ? execution->guard([&] { execution->resources.check_cancelled(); })
                              : 0;
}

}  // namespace

Connection::Connection(std::shared_ptr<Reader> reader, std::optional<std::size_t> model)
    : reader_(std::move(reader)),
      model_chosen_(model.has_value()),
      context_{{*reader_, model.value_or(1)}},
      db_(open_sqlite("")) {  // It spills to a temporary file, if a system table is large.
  configure();
  sqlite3* db = db_.get();
  register_module(db, context_);
  register_listing_module(db, context_);
  register_numbered_module(db, context_);
  install_authorizer(db, context_);
  register_functions(db, now_);
  check(db,
        sqlite3_create_collation(db, kInstantCollation, SQLITE_UTF8, nullptr, collate_instants));
  sqlite3_progress_handler(db, 20'000, poll_cancelled, &context_);
}

std::shared_ptr<Connection> Connection::open(std::shared_ptr<Reader> reader,
                                             std::optional<std::size_t> model) {
  if (model) reader->require_readable(*model);
  std::shared_ptr<Connection> connection;
  const Ledger::Compiled& compiled = *reader->ledger().compiled();
  if (const std::unique_lock lock(compiled.mutex, std::try_to_lock);
      lock && !compiled.spares.empty()) {
    connection = std::static_pointer_cast<Connection>(std::move(compiled.spares.back()));
    compiled.spares.pop_back();
  }
  if (connection) {
    connection->context_.catalog.turn_to(reader.get(), model.value_or(1));
    connection->reader_ = std::move(reader);
    connection->model_chosen_ = model.has_value();
  } else {
    connection = std::make_shared<Connection>(std::move(reader), model);
  }
  Connection* const lent = connection.get();
  return {lent,
          [owner = std::move(connection)](Connection*) mutable { pass_on(std::move(owner)); }};
}

void Connection::pass_on(std::shared_ptr<Connection> connection) {
  constexpr std::size_t kMostSpares = 4;
  if (!connection->has_only_queried_ || !connection->catalog().can_turn()) return;
  const std::shared_ptr<const Ledger::Compiled> compiled = connection->reader_->ledger().compiled();
  connection->context_.catalog.turn_to(nullptr, 1);
  connection->reader_.reset();
  if (const std::unique_lock lock(compiled->mutex, std::try_to_lock);
      lock && compiled->spares.size() < kMostSpares)
    compiled->spares.push_back(std::move(connection));
}

void Connection::configure() {
  sqlite3* db = db_.get();
  for (const char* schema : std::span(kSchemaNames).subspan(1)) {
    execute(db, fmt::format("ATTACH ':memory:' AS {}", schema));
  }
  sqlite3_limit(db, SQLITE_LIMIT_ATTACHED, 0);
  check(db, sqlite3_db_config(db, SQLITE_DBCONFIG_DEFENSIVE, 1, nullptr));
  // Else a mistyped "column" would quietly be a string.
  check(db, sqlite3_db_config(db, SQLITE_DBCONFIG_DQS_DML, 0, nullptr));
  check(db, sqlite3_db_config(db, SQLITE_DBCONFIG_DQS_DDL, 0, nullptr));

  // SQLite 3.40 hashes a text by its length for the Bloom filter of an automatic index, which loses
  // the matches between two spellings of an instant. This call is the only switch for it.
  constexpr unsigned kBloomFilter = 0x80000;
  sqlite3_test_control(SQLITE_TESTCTRL_OPTIMIZATIONS, db, kBloomFilter);

  // The main cache's size is also that of the sorter's runs, each of which a thread sorts. Small
  // runs stay in the processor's cache.
  const Options& options = reader_->options();
  const std::size_t threads = std::min<std::size_t>(
      options.threads != 0 ? options.threads : std::thread::hardware_concurrency(), 4);
  const std::size_t run_kib = std::clamp<std::size_t>(options.memory >> 16, 1 << 10, 4 << 10);
  execute(db, fmt::format("PRAGMA temp_store = FILE; PRAGMA cache_size = -{}; PRAGMA threads = {}",
                          run_kib, threads > 1 ? threads : 0));
}

}  // namespace varve::sql
