#pragma once

#include <optional>
#include <vector>

#include "engine/bulk/bounds.h"
#include "engine/bulk/bulk_memory.h"
#include "engine/bulk/work.h"
#include "engine/feed/shown_table.h"
#include "engine/plan/plans.h"
#include "engine/state/transaction.h"

namespace varve {

/// Throws Error::Kind::Usage unless RunOptions::wall_clock suits the program.
void require_wall_clock(const CheckedProgram& program);
/// The later of the times that `until` and `wall_clock` give, or with neither kBeforeAll.
Moment clock_asked_by(const RunOptions& run, const CheckedProgram& program);

/// A limit or an interruption, which a run reports. An error in a rule is thrown instead.
inline bool is_stop(const Error& error) {
  return error.kind() == Error::Kind::Limit || error.kind() == Error::Kind::Interrupted;
}

/// One run: the repair of late changes, then the bulk, then the searches.
class Reasoning {
 public:
  /// It notes in `disturbance` what it changes. `memory` is what the last run has left, if
  /// anything, and gets what this one leaves.
  Reasoning(const Plans& plans, const Transaction& txn, const RunOptions& run,
            Disturbance& disturbance, std::unique_ptr<BulkMemory>& memory)
      : plans_(plans),
        txn_(txn),
        ledger_(txn.ledger),
        run_(run),
        disturbance_(disturbance),
        memory_(memory) {}

  /// Returns the limit, the interruption or the error in a rule that it has stopped at, if any. The
  /// ledger is to be saved and committed afterwards, also then.
  std::optional<Error> perform();
  /// Gives their own indexes to the lookups that have suffered from sharing one. It commits.
  void add_indexes();
  RunReport report(const std::optional<Error>& stop);

 private:
  void move_clock();
  void repair();
  void tell_searches(const Amendment& changes, Moment end);
  std::optional<Error> run_bulk();
  std::optional<Error> run_bulk(const ProgramPlan& plan);
  std::optional<Error> run_entities(const std::optional<Error>& bulk_stop);
  std::optional<Value> as_time(Moment moment) const;
  void describe_start();
  void describe_end(const std::optional<Error>& stop);

  const Plans& plans_;
  Transaction txn_;
  Ledger& ledger_;
  const RunOptions& run_;
  Disturbance& disturbance_;
  std::unique_ptr<BulkMemory>& memory_;
  Watchdog::Clock::time_point start_ = Watchdog::Clock::now();
  Bounds bounds_;
  bool has_timed_out_ = false;
  Moment repaired_from_ = kAfterAll;
  Work work_;
  std::vector<std::pair<const ProgramPlan*, std::vector<IndexSpec>>> badly_shared_;
  RunReport report_;
  Moment rewound_to_ = kAfterAll;
  std::optional<Word> resumed_after_;
};

}  // namespace varve
