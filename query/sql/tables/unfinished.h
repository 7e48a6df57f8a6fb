#pragma once

#include <absl/container/flat_hash_map.h>
#include <sqlite3.h>

#include <span>
#include <string>
#include <vector>

#include "query/sql/tables/lookup.h"

namespace varve::sql {

/// The entities whose searches are unfinished, for a table that needs all of an entity's models.
///
/// The table has no rows for them, and `NOT IN` or a count would take that for an answer. So a read
/// is refused unless its conditions on the key columns rule each of them out.
class UnfinishedEntities {
 public:
  explicit UnfinishedEntities(const SqlTable& source);

  /// Throws Error::Kind::Query if the read could match one. `bounds` are the values for the plan's
  /// key bounds.
  void refuse_matches(const ReadPlan& plan, const Lookup& lookup, std::span<sqlite3_value*> bounds);

 private:
  bool could_match(std::size_t entity, const ReadPlan& plan, const Lookup& lookup,
                   std::span<sqlite3_value*> bounds) const;

  const SqlTable& source_;
  const Slots& key_;
  std::vector<std::string> names_;
  Pool pool_;
  Rows rows_;  // As the table's, with only the key filled in.
  /// By a slot of the key and the hash of its value, so that a join does not try all for each row.
  absl::flat_hash_map<std::pair<std::size_t, std::uint64_t>, std::vector<std::size_t>> by_value_;
};

}  // namespace varve::sql
