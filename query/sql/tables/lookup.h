#pragma once

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <span>
#include <vector>

#include "query/sql/tables/read_plan.h"

namespace varve::sql {

/// Equal for values that are equal, whatever their pools. A loose hash is also equal for texts that
/// differ in letter case or trailing spaces, or that spell one number.
std::uint64_t hash_value(const Type* type, Word value, bool loose);

/// The values that one slot may have.
struct Match {
  std::size_t slot = 0;
  bool loose = false;
  bool is_one_word = false;             ///< It has one value, which is the same word in every pool.
  absl::InlinedVector<Word, 1> values;  ///< Ascending as words, distinct. None if loose.
  absl::InlinedVector<std::uint64_t, 1> hashes;  ///< Ascending, distinct.

  bool admits(const Schema& schema, const Word* row) const {
    if (is_one_word) return row[slot] == values[0];
    return std::ranges::binary_search(hashes, hash_value(schema.slot_type(slot), row[slot], loose));
  }
};

/// A plan's terms with their values. A term that cannot be put this way is left to SQLite.
struct Lookup {
  Lookup() = default;
  Lookup(const ReadPlan& plan, std::span<sqlite3_value*> arguments);

  /// The first match on that slot that is not loose, if any.
  const Match* exact(std::size_t slot) const;
  bool admits(const Schema& schema, const Word* row) const;

  Pool pool;
  TimeRange times;  ///< Empty if no row can match.
  std::uint64_t last_model = UINT64_MAX;
  absl::InlinedVector<Match, 4> matches;
};

}  // namespace varve::sql
