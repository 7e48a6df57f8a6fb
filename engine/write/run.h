#pragma once

#include <optional>
#include <vector>

#include "engine/bulk/bounds.h"
#include "engine/bulk/work.h"
#include "engine/plan/plans.h"
#include "engine/state/transaction.h"
#include "engine/write/disturbance.h"

namespace varve {

/// Throws Error::Kind::Usage unless RunOptions::wall_clock suits the program.
void require_wall_clock(const CheckedProgram& program);
/// The later of the times that `until` and `wall_clock` give, or with neither kBeforeAll.
Moment clock_asked_by(const RunOptions& run, const CheckedProgram& program);

/// One run: the repair of late changes, then the bulk, then the searches.
class Reasoning {
 public:
  /// It notes in `disturbance` what it changes.
  Reasoning(const Plans& plans, const Transaction& txn, const RunOptions& run,
            Disturbance& disturbance)
      : plans_(plans), txn_(txn), ledger_(txn.ledger), run_(run), disturbance_(disturbance) {}

  /// At a limit, an interruption or an error in a rule, the work so far is committed too.
  RunReport perform();
  /// What that has stopped at, if anything.
  const std::optional<Error>& stop() const { return stop_; }

 private:
  void move_clock();
  void repair();
  void tell_searches(const Amendment& changes, Moment end);
  std::optional<Error> run_bulk();
  std::optional<Error> run_bulk(const ProgramPlan& plan);
  std::optional<Error> run_entities(const std::optional<Error>& bulk_stop);
  std::optional<Value> as_time(Moment moment) const;
  void describe_start(Moment rewound_to, std::optional<Word> resumed_after);
  void describe_end(const std::optional<Error>& stop);

  const Plans& plans_;
  Transaction txn_;
  Ledger& ledger_;
  const RunOptions& run_;
  Disturbance& disturbance_;
  Watchdog::Clock::time_point start_ = Watchdog::Clock::now();
  Bounds bounds_;
  bool has_timed_out_ = false;
  Moment repaired_from_ = kAfterAll;
  Work work_;
  std::vector<std::pair<const ProgramPlan*, std::vector<IndexSpec>>> badly_shared_;
  RunReport report_;
  std::optional<Error> stop_;
};

}  // namespace varve
