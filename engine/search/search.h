#pragma once

#include <deque>
#include <set>

#include "engine/search/committer.h"
#include "engine/search/evictor.h"
#include "engine/search/moment_search.h"
#include "engine/search/progress_meter.h"
#include "engine/search/runaway_guard.h"
#include "engine/search/strider.h"
#include "varve/reports.h"

namespace varve {

/// One run: takes each unfinished path to the end of the input, and tries the ways that paths left
/// open, depth first. docs/architecture.md follows one `or` through it.
class Search {
 public:
  Search(const ProgramPlan& plan, const Transaction& txn, const RunOptions& run);

  /// At a limit, an interruption or an error in a rule, the work so far is committed too.
  RunReport run();
  /// The first moment that it computed, or kAfterAll.
  Moment earliest() const { return meter_.extent().earliest; }
  std::vector<IndexSpec> badly_shared_indexes() const {
    return candidate_.facts.badly_shared_indexes();
  }

 private:
  /// Why a path stopped advancing.
  enum class Arrival { End, Pause, Failure };

  void set_bounds();
  void queue_unfinished_paths();
  void explore_all();
  void explore(PathId root);
  Arrival advance(PathId path);
  bool stride_from(PathId path, Moment moment);
  bool compute(PathId path, Moment moment);
  void arrive(PathId path, Arrival arrival);
  void apply_revisions(VariantId variant, Moment moment);
  void between_moments();
  bool has_enough() const { return run_.models && models_ >= *run_.models; }
  void check_model_limit(std::uint64_t more) const;
  RunReport finish();

  const ProgramPlan& plan_;
  Ledger& ledger_;
  const RunOptions& run_;
  PathTree tree_;
  Revisions revisions_;
  Watchdog watchdog_;
  Candidate candidate_;
  MomentSearch moment_search_;
  Evictor evictor_;
  Committer committer_;
  RunawayGuard runaway_;
  ProgressMeter meter_;
  std::optional<Strider> strider_;  // If the program has one path.

  std::deque<PathId> todo_;
  Moment horizon_ = 0;       // A path that passes this has reached the end.
  Moment pause_ = kMaxTime;  // One that passes this waits for a later run.
  std::set<PathId> paused_;
  std::uint64_t models_ = 0;  // Paths at the end or at the pause.
};

}  // namespace varve
