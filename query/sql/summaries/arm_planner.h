#pragma once

#include "query/sql/summaries/scope.h"
#include "query/sql/typing/edits.h"
#include "query/summary/summary_plan.h"

namespace varve::sql {

/// Works out the summary from which one SELECT of one table gives the same answer as from all rows.
///
/// The conditions that a Filter can test, and the plain aggregates of plain columns, are left to
/// the scan. Every column that anything else reads becomes a key. So all the rows of a group look
/// alike to SQLite, and it need only know how many there are:
///
///     SELECT lower(origin), count(*), sum(delay) FROM flight WHERE distance > 500 GROUP BY 1
///
///     SELECT lower(origin), varve_many_count(1, varve_word(_varve_summary, 0)),
///            varve_summed_sum(_varve_summary, 1, 0)
///     FROM flight(0) WHERE distance > 500 GROUP BY 1
///
/// The condition stays in the text, and the row that stands for a group passes it.
class ArmPlanner {
 public:
  /// The order and the limit are the arm's own if it is the select's only one. `is_closed` tells
  /// whether a subquery reads nothing from outside it.
  ArmPlanner(const Select& select, const Arm& arm, const TableInScope& scope,
             const BoundQuery& query, absl::FunctionRef<bool(const Select&)> is_closed);

  /// Whether it reads nothing from a query around it.
  bool is_closed() const { return is_closed_; }
  /// Nothing if there is no such summary, or it would not help. Otherwise it edits the aggregates.
  std::optional<SummaryPlan> plan(Edits& edits);

 private:
  void read_condition(const Expr& condition);
  void read_order();
  void read(const Expr& expr);
  void read_aggregate(const Expr& call);
  void note_slots(const Expr& expr);
  void add_key(SummaryPlan::Key key);
  const Item* item_named(const Expr& expr) const;
  std::optional<SummaryPlan::Measure> measure_for(const Expr& call) const;
  bool ignores_repeats(const Expr& call) const;
  bool asks_for_one_end() const;
  std::optional<SummaryPlan::Top> top() const;
  void edit(const Expr& call, Edits& edits);

  const Select& select_;
  const Arm& arm_;
  const TableInScope& scope_;
  const BoundQuery& query_;
  absl::FunctionRef<bool(const Select&)> is_subquery_closed_;
  SummaryPlan plan_;
  std::vector<const Expr*> aggregates_;
  bool is_closed_ = true;
  bool needs_each_row_ = false;
  bool has_window_ = false;
  bool filters_all_ = true;
};

}  // namespace varve::sql
