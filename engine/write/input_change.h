#pragma once

#include <map>
#include <string_view>

#include "engine/plan/plans.h"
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
  InputChange(const Plans& plans, const Transaction& txn, bool erase)
      : plans_(plans),
        txn_(txn),
        ledger_(txn.ledger),
        store_(txn.store),
        erase_(erase),
        shop_(txn.store, txn.threads, txn.bulk(!erase)) {}

  /// Throws Error::Kind::Data unless that is an input predicate. It gets a line in the report.
  PredicateId input_named(std::string_view name);
  const Schema& schema(PredicateId predicate) const {
    return ledger_.program().predicates[predicate].schema;
  }
  ThreadPool& threads() const { return txn_.threads; }

  void add(PredicateId predicate, Batch batch);
  void count_left_out(PredicateId predicate, const IngestTotals& totals) {
    line(predicate).skipped += totals.skipped;
    line(predicate).of_others += totals.other_facts;
    warn(totals.warnings);
  }
  void warn(const std::vector<std::string>& warnings) {
    report_.warnings.insert(report_.warnings.end(), warnings.begin(), warnings.end());
  }
  /// Commits a follower's note with the rows. An empty value erases it.
  void put_position(std::string key, std::string value) {
    value.empty() ? store_.erase(std::move(key), 0) : store_.put(std::move(key), std::move(value));
  }

  /// Writes the rows into the open commit. Those that come late are noted for the next run to
  /// repair, unless they are so many that it rewinds instead.
  void apply();
  /// The earliest moment whose input facts have changed, or kAfterAll.
  Moment changed_from() const { return changed_from_; }
  /// The same without the changes that are to be repaired, and with the derived facts.
  Moment disturbed_from() const { return disturbed_from_; }
  const ChangeReport& report() const { return report_; }

 private:
  struct Target {
    std::size_t line;
    Sorter sorter;
  };
  /// The changed rows of one predicate that lie in `times`.
  struct LateRows {
    PredicateId predicate;
    Run rows;
    TimeRange times;
  };

  ChangeReport::Predicate& line(PredicateId p) { return report_.predicates[targets_.at(p).line]; }
  void store_rows(PredicateId predicate, Sorter& sorter);
  void keep_late_rows(LateRows late);
  bool late_rows_fit_memory() const;
  Amendment take_late_rows();
  void repair_or_rewind();

  const Plans& plans_;
  Transaction txn_;
  Ledger& ledger_;
  Store& store_;
  bool erase_;
  Workshop shop_;
  std::map<PredicateId, Target> targets_;
  Sorter* last_used_ = nullptr;
  ChangeReport report_;
  Moment changed_from_ = kAfterAll;
  Moment disturbed_from_ = kAfterAll;
  Moment rewind_to_ = kAfterAll;  // For the changes that are not late.
  Moment late_from_ = kAfterAll;
  std::vector<LateRows> late_;    // None once they are too many.
  std::uint64_t least_late_ = 0;  // What their chunks' headers tell of their number.
};

}  // namespace varve
