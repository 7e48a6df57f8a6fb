#pragma once

#include "engine/bulk/recent_facts.h"
#include "engine/state/transaction.h"

namespace varve {

inline constexpr std::chrono::seconds kCommitInterval{2};

/// Makes the bulk's work durable, every few seconds and at its end. Only between two moments, where
/// the records say exactly how far the stored facts go.
class Committer {
 public:
  Committer(const ProgramPlan& plan, const Transaction& txn, RecentFacts& recent);

  /// Brings back the running aggregates that the last commit stored, if they end before
  /// `next`.
  void restore_windows(Moment next);
  /// May be called at any time, also within a moment.
  void note_time(Watchdog::Clock::time_point now) { due_ = now >= next_commit_; }
  /// Returns while the commit is still being written.
  void commit_if_due();
  /// Puts all work so far into the open commit. `computed` says whether there is any.
  void prepare(bool computed);

 private:
  bool stores_windows() const { return plan_.frame.windows > 0; }

  const ProgramPlan& plan_;
  Transaction txn_;
  RecentFacts& recent_;
  Watchdog::Clock::time_point next_commit_;
  bool due_ = false;
};

}  // namespace varve
