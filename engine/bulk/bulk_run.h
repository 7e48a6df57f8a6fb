#pragma once

#include "engine/bulk/bounds.h"
#include "engine/bulk/bulk_memory.h"
#include "engine/bulk/committer.h"
#include "engine/bulk/evictor.h"
#include "engine/bulk/progress_meter.h"
#include "engine/bulk/runaway_guard.h"
#include "engine/bulk/stride_controller.h"
#include "engine/bulk/work.h"

namespace varve {

/// Takes the bulk from where it stands to the end of the input, in strides where it can, and
/// commits every few seconds.
class BulkRun final : HeadSink {
 public:
  /// RunOptions::timeout counts from `start`.
  BulkRun(BulkMemory& memory, const Transaction& txn, const RunOptions& run,
          Watchdog::Clock::time_point start);

  /// Returns what stopped it: a limit, an interruption or an error in a rule. Its work is in the
  /// store's open commit, also then.
  std::optional<Error> run(const Bounds& bounds);

  bool has_timed_out() const { return watchdog_.has_timed_out(); }
  Work work() const;
  std::vector<IndexSpec> badly_shared_indexes() const {
    return recent_.facts.badly_shared_indexes();
  }

 private:
  void advance(const Bounds& bounds);
  void pass_over_forgotten();
  bool stride_from(Moment moment, const Bounds& bounds);
  bool compute(Moment moment);
  bool saturate(Moment moment);
  void add_future_fact(PredicateId predicate, const Word* row) override;

  Ledger& ledger_;
  BulkMemory& memory_;
  RecentFacts& recent_;
  Watchdog watchdog_;
  Saturator saturator_;
  Evictor evictor_;
  Committer committer_;
  RunawayGuard runaway_;
  ProgressMeter meter_;
  StrideController strides_;
  std::uint64_t time_points_ = 0;  // Those that were computed on their own.
  std::size_t last_future_rule_ = 0;
};

}  // namespace varve
