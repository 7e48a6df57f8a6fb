#pragma once

#include <map>
#include <string_view>

#include "engine/plan/plans.h"
#include "engine/state/ledger.h"
#include "engine/state/transaction.h"
#include "storage/ingest/load/ingest.h"
#include "storage/table/file_sorter.h"
#include "storage/table/merge.h"
#include "varve/options.h"
#include "varve/reports.h"

namespace varve {

/// Throws Error::Kind::Data unless the program has an input of that name.
PredicateId require_input(const CheckedProgram& program, std::string_view name);

/// Rows on their way into the input predicates, or out of them.
class InputChange {
 public:
  enum class Mode : std::uint8_t {
    Add,
    Remove,
    /// Each predicate that is named is to have just these rows, from `replaced_from` on.
    Replace,
  };

  InputChange(const Plans& plans, const Transaction& txn, Mode mode)
      : plans_(plans),
        txn_(txn),
        ledger_(txn.ledger),
        store_(txn.store),
        mode_(mode),
        context_(txn.store, txn.threads, txn.write_options(mode != Mode::Remove)) {}

  Moment replaced_from = kBeforeAll;
  /// Set it before any row comes, to make a removal the first stage of an erasure.
  std::optional<ErasureRecord> erasure;
  /// The erasure's subject that gets the next rows of that predicate.
  ErasureRecord::Subject& subject(PredicateId predicate);
  /// As the function of that name.
  std::set<std::string> remembered_values(PredicateId predicate, const Slots& slots) const;

  /// As require_input(). It gets a line in the report.
  PredicateId input_named(std::string_view name);
  const CheckedProgram& program() const { return ledger_.program(); }
  const Schema& schema(PredicateId p) const { return program().predicates[p].schema; }
  bool retracts() const { return mode_ == Mode::Remove; }
  /// An earlier row of the predicate is bad.
  Word begins(PredicateId p) const {
    return schema(p).timed && !erasure ? ledger_.history.begins : kMinTime;
  }
  ThreadPool& threads() const { return txn_.threads; }

  /// Facts as they are. Equal ones count as merged, unless end_file() comes between them.
  void add(PredicateId predicate, Batch batch);
  void end_file(PredicateId predicate) { add(predicate, targets_.at(predicate).sorter.finish()); }
  /// For rows whose repeats may need more than that. What it sorts goes to the next function.
  FileSorter sorter_for(PredicateId predicate, Repeats repeats) {
    return {ledger_.layout().primary(predicate), context_, repeats};
  }
  void add(PredicateId predicate, SortedFile file);
  void count_left_out(PredicateId predicate, const IngestTotals& totals) {
    line(predicate).skipped += totals.skipped;
    line(predicate).of_others += totals.other_facts;
    warn(totals.warnings);
  }
  void warn(const std::vector<std::string>& warnings) {
    report_.warnings.insert(report_.warnings.end(), warnings.begin(), warnings.end());
  }
  void keep_reject(std::string_view predicate, const RejectedRow& row);
  /// For a follower's notes, which are committed with the rows.
  Store& store() const { return store_; }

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
    Target(std::size_t number, const Table& primary, WriteContext& context)
        : line(number), sorter(primary, context, Repeats::Merge) {}

    std::size_t line;
    FileSorter sorter;
    Pile rows;  ///< Of the files that have ended.
  };
  /// The changed rows of one predicate that lie in `times`.
  struct LateRows {
    PredicateId predicate;
    Run rows;
    TimeRange times;
    Direction direction;
  };

  ChangeReport::Predicate& line(PredicateId p) { return report_.predicates[targets_.at(p).line]; }
  void refuse_forgotten(PredicateId predicate, const Pile& rows) const;
  void for_each_row(PredicateId predicate, const Pile& rows,
                    absl::FunctionRef<void(const Word*)> visit) const;
  std::uint64_t count_written(PredicateId predicate, const Pile& rows) const;
  Pile stored_but_for(PredicateId predicate, const Run& rows);
  std::uint64_t store_rows(PredicateId predicate, Pile pile, Direction direction);
  void keep_late_rows(LateRows late);
  bool late_rows_fit_memory() const;
  Amendment take_late_rows();
  void repair_or_rewind();

  const Plans& plans_;
  Transaction txn_;
  Ledger& ledger_;
  Store& store_;
  Mode mode_;
  WriteContext context_;
  std::map<PredicateId, Target> targets_;
  std::map<PredicateId, ErasureRecord::Subject> subjects_;
  FileSorter* last_used_ = nullptr;
  ChangeReport report_;
  Moment changed_from_ = kAfterAll;
  Moment disturbed_from_ = kAfterAll;
  Moment rewind_to_ = kAfterAll;  // For the changes that are not late.
  Moment late_from_ = kAfterAll;
  std::vector<LateRows> late_;    // None once they are too many.
  std::uint64_t least_late_ = 0;  // What their chunks' headers tell of their number.
};

}  // namespace varve
