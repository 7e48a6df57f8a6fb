#pragma once

#include <deque>
#include <exception>
#include <set>

#include "query/sql/bridge/values.h"
#include "query/sql/tables/catalog.h"
#include "query/sql/tables/fetcher.h"
#include "query/sql/tables/unfinished.h"

namespace varve::sql {

/// What SQLite's callbacks know of the statement that they serve.
struct Execution {
  explicit Execution(const Options& options) : resources{options, options.memory / 3} {}

  /// Runs a callback's work. No exception may cross SQLite's frames, so one is kept for whoever
  /// called SQLite.
  template <typename Work>
  int guard(Work work) noexcept {
    try {
      work();
      return SQLITE_OK;
    } catch (...) {
      if (!error) error = std::current_exception();
      return SQLITE_ERROR;
    }
  }

  Resources resources;
  Converter converter;
  std::exception_ptr error;
  /// SQLite may ask for the hidden key without having said so.
  bool whole_rows = false;
  /// For a caller that takes a table's rows past SQLite: the slots that it needs, and the row that
  /// a cursor last came to.
  SlotMask slots_taken = 0;
  const Word* last_row = nullptr;

  std::deque<SummaryPlan> summaries;
  std::deque<Fetcher> fetchers;  ///< One for each plan offered, by the number that SQLite has.
  std::map<const SqlTable*, UnfinishedEntities> unfinished;
  std::set<std::pair<std::string, std::string>> reads;  ///< Tables and their columns.
};

/// What the callbacks of a connection share.
struct Context {
  Catalog catalog;
  /// Null while the connection runs statements of its own.
  Execution* execution = nullptr;
};

/// Lets `db` read predicates as virtual tables. The context must outlive it.
void register_module(sqlite3* db, Context& context);

/// What follows a plan's number in SQLite's description of a query.
inline constexpr std::string_view kPlanMark = "varve";

}  // namespace varve::sql
