#pragma once

#include <deque>
#include <set>

#include "engine/search/committer.h"
#include "engine/search/evictor.h"
#include "engine/search/moment_search.h"
#include "engine/search/progress_meter.h"
#include "engine/search/runaway_guard.h"
#include "engine/search/stride_controller.h"
#include "engine/search/work.h"
#include "varve/reports.h"

namespace varve {

/// How far a search is to go.
struct Bounds {
  Moment horizon = kMaxTime;  ///< A path that passes this has reached the end.
  Moment pause = kMaxTime;    ///< The bulk's waits for a later run once it passes this.
  /// Past this, time points count as a sign that the rules never end.
  Moment last_input = kAfterAll;
  std::uint64_t turn = UINT64_MAX;  ///< How many moments and decisions it may take.
  Watchdog::Clock::time_point end_of_turn = Watchdog::Clock::time_point::max();
};

/// What a search passes on to its next turn, so that no result depends on where the turns end.
struct Continuation {
  std::optional<Watchdog::Suspect> chain;  ///< The count of time points past the last input.
  std::deque<PathId> todo;
};

/// Takes each unfinished path of a forest to the end of the input, and tries the ways that paths
/// left open, depth first. docs/architecture.md follows one `or` through it. The bulk is the case
/// with no way to try.
///
/// The bulk's commits every few seconds. An entity's writes to a draft of the store, which is
/// committed between its turns.
class Search {
 public:
  /// RunOptions::timeout counts from `start`.
  Search(const ProgramPlan& plan, Forest& forest, const Transaction& txn, const RunOptions& run,
         Watchdog::Clock::time_point start);

  PathTree& tree() { return tree_; }
  /// Must come when the forest has adopted the records of another entity.
  void turn_to_entity();

  /// Returns what stopped it: a limit, an interruption or an error in a rule. Its work is in the
  /// store's open commit, also then.
  std::optional<Error> run(const Bounds& bounds, Continuation last_turn = {});

  /// Of the last run.
  bool used_up_turn() const { return used_up_turn_; }
  bool has_timed_out() const { return watchdog_.has_timed_out(); }
  Continuation continuation() { return {runaway_.chain(), std::move(todo_)}; }
  /// No path's facts before this have changed.
  Moment resumed_at() const { return resumed_at_; }
  /// The first time past the horizon at which a path has something to do.
  std::optional<Word> wake() const { return wake_; }

  /// Of all its runs.
  Work work();
  /// Those whose lookups have discarded so much of a shared stored index that one of their own
  /// pays.
  std::vector<IndexSpec> badly_shared_indexes() const;

 private:
  /// Why a path stopped advancing.
  enum class Arrival { End, Pause, Failure };

  void queue_unfinished_paths();
  void explore_all();
  void explore(std::vector<PathId>& stack);
  void wake_at(Moment moment);
  Arrival advance(PathId path);
  bool stride_from(PathId path, Moment moment);
  bool compute(PathId path, Moment moment);
  void note_doubt(VariantId variant, Moment moment);
  void arrive(PathId path, Arrival arrival);
  void apply_revisions(VariantId variant, Moment moment);
  void between_moments();
  bool has_enough() const { return run_.models && models_ >= *run_.models; }
  void check_model_limit(std::uint64_t more) const;
  Error explained(const Error& error) const;
  std::string advice() const;
  void put_down();

  const ProgramPlan& plan_;
  Forest& forest_;
  Store& store_;
  std::size_t most_written_;  // By one turn of an entity.
  const RunOptions& run_;
  PathTree tree_;
  Revisions revisions_;
  Watchdog watchdog_;
  Candidate candidate_;
  MomentSearch moment_search_;
  Evictor evictor_;
  std::optional<Committer> committer_;
  RunawayGuard runaway_;
  ProgressMeter meter_;
  std::optional<StrideController> strides_;  // If the program has one path.

  std::deque<PathId> todo_;
  Bounds bounds_;
  std::size_t written_before_ = 0;
  bool used_up_turn_ = false;
  Moment resumed_at_ = kAfterAll;
  std::optional<Word> wake_;
  bool is_late_ = false;      // Past the end of its turn.
  std::uint64_t models_ = 0;  // Paths at the end or at the pause.
};

}  // namespace varve
