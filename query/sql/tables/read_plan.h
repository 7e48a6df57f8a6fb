#pragma once

#include <deque>
#include <string>
#include <vector>

#include "query/sql/bridge/sqlite.h"
#include "query/sql/tables/sql_table.h"
#include "query/summary/summary_plan.h"

namespace varve::sql {

/// A constraint whose value SQLite hands over when it starts to read.
struct Term {
  enum class Op { Equal, Is, In, After, From, Before, Through };

  std::size_t slot = 0;
  Op op = Op::Equal;
  bool loose = false;    ///< An equality that texts with different bytes may satisfy.
  bool varying = false;  ///< Its value is not a literal, and so may come from another table.

  bool equality() const { return op <= Op::In; }
};

struct SortKey {
  std::size_t slot = 0;
  bool descending = false;
};

/// How to read a table once.
///
/// SQLite tests every row again, so a plan may deliver too many rows but never too few. That leaves
/// the fine points of affinity and collation to SQLite. The order, if promised, is exact.
struct ReadPlan {
  const SqlTable* source = nullptr;
  const Table* table = nullptr;
  std::vector<Term> terms;
  /// If the table lacks entities: the inequalities on its key, as slots with SQLite's operators.
  /// Their values follow those of the terms.
  std::vector<std::pair<std::size_t, int>> key_bounds;
  /// If not null, it gives this summary of the rows, whose number is the last value handed over.
  const SummaryPlan* summary = nullptr;
  SlotMask slots = kAllSlots;
  bool has_limit = false;  ///< The statement may stop reading early.
  bool by_time = false;
  bool backward = false;
  std::vector<SortKey> sort;  ///< Within each time point if `by_time`, else of all the rows.

  /// Whether it looks rows up, rather than reading all.
  bool searches() const;
  /// For EXPLAIN QUERY PLAN: ` USING INDEX by_origin (origin=? AND at>?)`.
  std::string describe() const;
};

/// Answers xBestIndex. With `whole_rows` every column is read, as the hidden key needs.
ReadPlan choose_plan(const SqlTable& source, sqlite3_index_info& info, bool whole_rows,
                     const std::deque<SummaryPlan>& summaries, std::size_t memory);

/// About what the used slots of all the table's rows take in memory, with an index on them.
double bytes_to_hold(const ReadPlan& plan);

}  // namespace varve::sql
