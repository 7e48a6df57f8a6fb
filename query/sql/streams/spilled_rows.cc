#include <array>

#include "query/sql/streams/held_rows.h"

namespace varve::sql {
namespace {

void bind_bytes(sqlite3_stmt* statement, int index, std::string_view bytes) {
  check(sqlite3_db_handle(statement),
        sqlite3_bind_blob64(statement, index, bytes.data(), bytes.size(), SQLITE_TRANSIENT));
}

}  // namespace

class SpilledRows::Reading final : public RowStream {
 public:
  Reading(SpilledRows& file, std::size_t kind)
      : file_(file), idle_(file.idle_[kind]), row_(file.schema_.width()) {
    constexpr std::array kQueries = {
        "SELECT fact FROM t WHERE k = ? AND at BETWEEN ? AND ? ORDER BY at",
        "SELECT fact FROM t WHERE k = ? AND at BETWEEN ? AND ? ORDER BY at DESC",
        "SELECT fact FROM t ORDER BY k"};
    if (idle_.empty()) idle_.push_back(prepare(file.db_.get(), kQueries.at(kind)));
    query_ = std::move(idle_.back());
    idle_.pop_back();
  }

  ~Reading() override {
    sqlite3_reset(query_.get());
    if (idle_.size() < idle_.capacity()) idle_.push_back(std::move(query_));
  }

  sqlite3_stmt* query() const { return query_.get(); }

  const Word* next() override {
    if (!step(query())) return nullptr;
    const auto* data = static_cast<const char*>(sqlite3_column_blob(query(), 0));
    std::string_view bytes(data, sqlite3_column_bytes(query(), 0));
    pool_.clear();
    for (const std::size_t slot : file_.slots_) {
      row_[slot] = decode(file_.schema_.slot_type(slot), bytes, pool_);
    }
    return row_.data();
  }

 private:
  SpilledRows& file_;
  std::vector<Prepared>& idle_;
  Prepared query_;
  Pool pool_;
  std::vector<Word> row_;
};

SpilledRows::SpilledRows(const Schema& schema, SlotMask slots, Resources& resources)
    : schema_(schema),
      slots_(list_slots(schema, slots)),
      resources_(resources),
      db_(open_sqlite("")) {
  execute(db_.get(), "PRAGMA journal_mode = OFF; BEGIN; CREATE TABLE t(k, at, fact)");
  insert_ = prepare(db_.get(), "INSERT INTO t VALUES (?, ?, ?)");
}

void SpilledRows::add(std::string_view key, const Word* row) {
  bytes_.clear();
  for (const std::size_t slot : slots_) encode(schema_.slot_type(slot), row[slot], bytes_);
  bind_bytes(insert_.get(), 1, key);
  sqlite3_bind_int64(insert_.get(), 2, row[0]);
  bind_bytes(insert_.get(), 3, bytes_);
  step(insert_.get());
  sqlite3_reset(insert_.get());
}

void SpilledRows::finish() {
  struct Watch {
    const Resources& resources;
    std::exception_ptr error;
  } watch{resources_};
  const auto poll = [](void* data) {
    auto& watched = *static_cast<Watch*>(data);
    try {
      watched.resources.check_cancelled();
      return 0;
    } catch (...) {
      watched.error = std::current_exception();
      return 1;
    }
  };
  sqlite3_progress_handler(db_.get(), 100'000, poll, &watch);
  const int code = sqlite3_exec(db_.get(), "CREATE INDEX i ON t(k, at, fact); COMMIT", nullptr,
                                nullptr, nullptr);
  sqlite3_progress_handler(db_.get(), 0, nullptr, nullptr);
  if (watch.error) std::rethrow_exception(watch.error);
  check(db_.get(), code);
}

Stream SpilledRows::read(std::string_view key, TimeRange times, bool backward) {
  auto reading = std::make_unique<Reading>(*this, backward ? 1 : 0);
  bind_bytes(reading->query(), 1, key);
  sqlite3_bind_int64(reading->query(), 2, times.first);
  sqlite3_bind_int64(reading->query(), 3, times.last);
  return reading;
}

Stream SpilledRows::read_all() { return std::make_unique<Reading>(*this, 2); }

}  // namespace varve::sql
