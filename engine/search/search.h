#pragma once

#include <deque>
#include <optional>
#include <string>

#include "engine/search/moment_search.h"
#include "varve/reports.h"

namespace varve {

/// One run: takes each unfinished path to the end of the input, and tries the ways that paths left
/// open, depth first. It commits every few seconds, always between two time points.
class Search {
 public:
  /// `options.threads` is not 0.
  Search(const ProgramPlan& plan, Ledger& ledger, Store& store, const Options& options,
         const RunOptions& run);

  /// Whatever stops it, the work so far is committed, unless the store itself has failed.
  RunReport run();
  /// The first moment that it computed, or kAfterAll.
  Moment earliest() const { return earliest_; }

 private:
  enum class Arrival { End, Pause, Failure };

  void prepare();
  bool has_enough() const { return run_.models && models_ >= *run_.models; }
  bool keeps_windows() const {
    return plan_.frame.windows > 0 && !plan_.has_choices && !plan_.has_revisions;
  }
  void explore(PathId root);
  void arrive(PathId path, Arrival arrival);
  Arrival advance(PathId path);
  bool compute(PathRecord& path, VariantRecord& variant, Moment moment);
  void apply_revisions(VariantId variant, Moment moment);
  void watch_future(Moment moment, std::size_t waiting_before, std::uint64_t derived_before);
  void check_model_limit(std::uint64_t more) const;

  bool keep_house(bool may_evict);
  void commit(bool wait);
  void tick(Watchdog::Clock::time_point now);
  RunReport report(RunReport::Outcome outcome, std::string message);

  const ProgramPlan& plan_;
  Ledger& ledger_;
  Store& store_;
  const Options& options_;
  const RunOptions& run_;
  PathTree tree_;
  Revisions revisions_;
  Watchdog watchdog_;
  Candidate candidate_;
  MomentSearch moment_search_;

  std::deque<PathId> todo_;
  Moment horizon_ = 0;
  Moment pause_ = kMaxTime;
  std::uint64_t models_ = 0;  // Paths at the end or at the pause.
  std::set<PathId> paused_;

  Moment frontier_ = kAfterAll;  // Time points past this may go on for ever.
  Watchdog::Suspect future_;

  Moment rewound_to_ = kAfterAll;
  std::optional<Word> resumed_after_;
  Moment earliest_ = kAfterAll;
  Moment latest_ = kBeforeAll;
  std::uint64_t rows_ahead_ = 0;

  std::uint64_t steps_ = 0;
  std::uint64_t rows_at_check_ = 0;
  std::uint64_t derived_at_flush_ = 0;
  std::optional<std::size_t> memory_needed_;  // By the first time point after an eviction.
  Watchdog::Clock::time_point next_commit_;
  Watchdog::Clock::time_point next_progress_;
  bool commit_due_ = false;
};

}  // namespace varve
