#pragma once

#include <map>
#include <string_view>

#include "engine/plan/program_plan.h"
#include "engine/state/ledger.h"
#include "engine/state/transaction.h"
#include "storage/ingest/load/ingest.h"
#include "storage/table/merge.h"
#include "storage/table/sorter.h"
#include "varve/options.h"
#include "varve/reports.h"

namespace varve {

/// Rows on their way into the input predicates, or out of them.
class InputChange {
 public:
  InputChange(const ProgramPlan& plan, const Transaction& txn, bool erase)
      : plan_(plan),
        txn_(txn),
        ledger_(txn.ledger),
        store_(txn.store),
        erase_(erase),
        shop_(txn.store, txn.threads, txn.bulk(!erase)) {}

  /// Throws Error::Kind::Data unless that is an input predicate. It gets a line in the report.
  PredicateId input_named(std::string_view name);
  const Schema& schema(PredicateId predicate) const {
    return plan_.program.predicates[predicate].schema;
  }
  ThreadPool& threads() const { return txn_.threads; }

  void add(PredicateId predicate, Batch batch);
  void count_left_out(PredicateId predicate, const IngestTotals& totals) {
    line(predicate).skipped += totals.skipped;
    line(predicate).of_others += totals.other_facts;
  }

  /// Writes the rows into the open commit, and rewinds the paths as far as they must go. Returns
  /// the earliest moment whose facts have changed, or kAfterAll.
  Moment apply();
  const ChangeReport& report() const { return report_; }

 private:
  struct Target {
    std::size_t line;
    Sorter sorter;
  };

  ChangeReport::Predicate& line(PredicateId p) { return report_.predicates[targets_.at(p).line]; }
  Changed store_rows(PredicateId predicate, Sorter& sorter);

  const ProgramPlan& plan_;
  Transaction txn_;
  Ledger& ledger_;
  Store& store_;
  bool erase_;
  Workshop shop_;
  std::map<PredicateId, Target> targets_;
  Sorter* last_used_ = nullptr;
  ChangeReport report_;
};

}  // namespace varve
