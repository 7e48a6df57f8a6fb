#pragma once

#include <deque>
#include <unordered_map>

#include "engine/search/moment_search.h"
#include "engine/search/stored_states.h"

namespace varve {

/// Searches a block again from its stored entries, to see what closes the candidates that meet a
/// condition. The graph cannot tell that, since a candidate that fails leaves no trace in it.
///
/// It goes breadth first and stores nothing. Candidates go on as one if they have the same state,
/// and agree in whether they have met the condition.
class Replay {
 public:
  /// The facts that a candidate derived at one moment, and the way by which it came there.
  struct Way {
    const Way* before = nullptr;
    std::size_t entry = 0;  ///< Of the block, numbered as by split_by().
    Moment at = 0;
    Label label;
  };

  /// A rule has closed a candidate that had met the condition.
  struct Closing {
    Failures::Example cause;
    Way way;                   ///< It has the facts that the candidate had come to.
    bool is_dead_end = false;  ///< No other way from the same state goes on with the condition met.
  };

  struct Task {
    VariantId variant = 0;
    BlockPlace place;
    std::vector<std::size_t> entries;  ///< Numbered as by split_by().
    Moment from = kStaticMoment;
    Moment end = kAfterAll;
    /// Candidates that have met the condition are followed past `end`, for a while.
    bool goes_on = false;
    /// As in MomentSearch, for the moments that the condition covers.
    bool checks_early = true;
    /// If it is set, candidates take only the ways that it allows.
    std::function<bool(Moment, const Label&)> allows;
  };

  struct Result {
    bool is_cut_short = false;  ///< Its steps or the memory ran out, or a rule raised an error.
    /// The latest moment to which a candidate came with the condition met. kAfterAll is the end.
    Moment reach = kBeforeAll;
    /// A candidate was closed in a moment in which it might yet have met the condition.
    bool has_missed = false;
  };

  /// `graph` must be complete, and made by that plan. All three must outlive the replay.
  Replay(const ProgramPlan& plan, EntityGraph& graph, const Options& options);

  /// It takes its moments and decisions out of `steps`. The ways before a closing stay valid as
  /// long as the replay.
  Result run(const Task& task, const Condition& condition, std::uint64_t& steps,
             absl::FunctionRef<void(Closing)> take);

 private:
  struct Candidate {
    CandidateState state;
    const Way* way;
    bool has_met;
  };
  struct Layer {
    std::vector<Candidate> candidates;
    std::unordered_multimap<std::uint64_t, std::size_t> by_hash;
  };

  void search(absl::FunctionRef<void(Closing)> take);
  void expand(Moment moment, const Candidate& candidate, absl::FunctionRef<void(Closing)> take);
  /// For one that has computed all moments before `from`.
  void arrive(Candidate candidate, Moment from);
  Way way_from(const Candidate& candidate, Moment moment);
  bool has_met(const Candidate& candidate, const Way& way) const;

  const ProgramPlan& plan_;
  const Options& options_;
  RunOptions limits_;
  Moment horizon_;
  ThreadPool threads_{1};
  Watchdog watchdog_;
  SettledFacts settled_;
  MomentSearch moments_;
  StoredStates states_;
  std::deque<Way> ways_;
  std::size_t way_bytes_ = 0;

  const Task* task_ = nullptr;
  const Condition* condition_ = nullptr;
  std::map<Moment, Layer> layers_;
  Result result_;
};

}  // namespace varve
