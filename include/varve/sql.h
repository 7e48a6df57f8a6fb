#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "varve/result.h"
#include "varve/snapshot.h"

namespace varve {

/// A SQL connection to a snapshot. Results keep it alive. Queries only read.
class Sql {
 public:
  /// The plain tables show `model`. With none they show the first, and warn if there are more.
  explicit Sql(const Snapshot& snapshot, std::optional<std::size_t> model = {});

  /// One statement, with a value for each `?`. Throws Error::Kind::Query, or Interrupted if the
  /// snapshot's Options::cancelled says so; Result::next may throw the same.
  Result query(std::string_view statement, const std::vector<Value>& parameters = {});

  /// For a snapshot that is one of several shards (see shards.h): why the rows of a query on each
  /// would not together be its rows on one database. Nothing if they provably would, or if it reads
  /// only what every shard has. It throws as query() does.
  std::optional<std::string> crossing(std::string_view statement,
                                      const std::vector<Value>& parameters = {});
  /// Whether a condition for Database::retract_where looks beyond its row, by a subquery or by
  /// `IN table`. It throws as the retraction would before its first row.
  bool has_subquery(std::string_view predicate, std::string_view condition);

 private:
  friend class Batches;

  struct State;
  std::shared_ptr<State> state_;
};

/// Bounds the memory that SQLite and the aggregates hold for all queries of the process together,
/// including SQLite's other users in it. A query that needs more throws Error::Kind::Limit. 0, the
/// default, is no limit. To bound a query's time, use Options::cancelled.
void limit_sql_memory(std::size_t bytes);

/// The length of the first whole statement in `script`, with its semicolon, if there is one yet.
std::optional<std::size_t> statement_length(std::string_view script);

/// CREATE INDEX or DROP INDEX: the only SQL that writes, so it goes to a Database.
struct IndexStatement {
  bool drop = false;
  bool if_needed = false;  ///< IF NOT EXISTS, or IF EXISTS.
  Index index;
};
/// Nothing for any other kind of statement.
std::optional<IndexStatement> parse_index_statement(std::string_view statement);

}  // namespace varve
