#pragma once

#include "engine/bulk/runaway_guard.h"
#include "engine/bulk/work.h"
#include "engine/search/draft_block.h"
#include "engine/search/moment_search.h"

namespace varve {

/// Finds all paths through one block, depth first, with a table of the nodes that it has reached.
///
/// A candidate that comes to a known node stops there, so each state at each moment is computed
/// once. Going depth first, it has a model after one path, and holds no layer of candidates that
/// are about to fail.
///
/// The block's end is not known beforehand, since candidates make time points of their own. The
/// first path that grows long enough *cuts* it, and all others then end there too.
class BlockSearch {
 public:
  struct Goal {
    Moment horizon = kMaxTime;
    Moment cut = kAfterAll;       ///< It ends here at the latest.
    Moment soft_cut = kAfterAll;  ///< It ends here, unless it would then be very short.
    std::uint32_t depth = 1;      ///< It ends once a path has computed so many moments.
    std::size_t rows = SIZE_MAX;  ///< It ends once it has so many settled facts.
    /// It pauses once so many paths have reached the horizon. No cut may then make it try others.
    std::uint64_t wanted = UINT64_MAX;
    std::uint64_t max_states = UINT64_MAX;
  };
  enum class End : std::uint8_t { Finished, HasEnough, Crowded };
  /// Thrown for Goal::max_states.
  struct TooManyStates : Error {
    TooManyStates(Moment moment, bool of_ways)
        : Error(Kind::Limit, ""), at(moment), are_ways(of_ways) {}
    Moment at;      ///< kAfterAll for the exits.
    bool are_ways;  ///< They all come from one state there.
  };
  using Revise = absl::FunctionRef<void(Word time, const Revision&)>;

  BlockSearch(const ProgramPlan& plan, SettledFacts& settled, MomentSearch& moments,
              Watchdog& watchdog, RunawayGuard& runaway)
      : settled_(settled),
        moments_(moments),
        watchdog_(watchdog),
        runaway_(runaway),
        program_(plan.program),
        draft_(plan.program) {}

  /// One of these must come first. They take the block's record, and keep it up to date.
  void start(BlockRecord record, std::span<const CandidateState> entries, const Goal& goal);
  void resume(BlockRecord record, const Block& block, std::vector<CandidateState> states,
              const Goal& goal);
  /// The first moment that it may compute.
  Moment first_moment() const;
  /// It gives up once `is_crowded` says so. Whatever it returns or throws, pack() can follow.
  End run(Revise revise, absl::FunctionRef<bool()> is_crowded);

  /// Under `within`, this comes before run(), and gives up as that does.
  ///
  /// It tries the nodes cheapest first, as Dijkstra's algorithm does, until the rest are too dear
  /// to matter beside the cheapest exit and it has tried `beam` of them. The rest are set aside.
  End try_cheapest(std::span<const Sums> entries, const Cost& slack, std::uint64_t beam,
                   Revise revise, absl::FunctionRef<bool()> is_crowded);

  /// Puts the exits in the order of these states, if they are the same. A state may repeat.
  void order_exits_as(std::span<const CandidateState> states);
  /// Also completes the record.
  DraftBlock::Packed pack();
  /// For a block that pack() has found to be Stopped.
  Moment stopped_at() const { return draft_.nodes()[stand_in()].at; }
  /// Makes it a block that is not stored yet.
  void rename(BlockId id) {
    record_.id = id;
    record_.bytes = 0;
  }
  void clear() { draft_.clear(); }

  const BlockRecord& record() const { return record_; }
  const DraftBlock& draft() const { return draft_; }
  Moment cut() const { return goal_.cut; }
  bool has_exits() const { return !exits_.empty(); }
  bool is_mostly_dead() const { return 2 * dead_ > draft_.nodes().size(); }
  /// Of all its blocks.
  const Work& work() const { return work_; }

 private:
  using Node = DraftBlock::Node;
  using NodeId = DraftBlock::NodeId;

  struct Visit {
    NodeId node;
    std::uint32_t next_edge = 0;
    std::uint64_t live_edges = 0;
  };

  void begin(BlockRecord record, const Goal& goal);
  void enter(NodeId id);
  void leave();
  void count_paths(NodeId to);
  void expand(NodeId id, Revise revise);
  bool expand_if_small(NodeId id, Revise revise);
  void expand_unless(NodeId id, Revise revise, std::function<bool()> gives_up);
  std::optional<Cost> expand_within(NodeId id, const Cost& allowance, Revise revise);
  void pass_on(Node& node, Moment from);
  NodeId reach(CandidateState state, Moment from, std::uint32_t depth);
  bool is_time_to_cut(Moment moment, std::uint32_t depth) const;
  NodeId stand_in() const;
  bool is_lazy() const { return goal_.wanted < UINT64_MAX; }

  SettledFacts& settled_;
  MomentSearch& moments_;
  Watchdog& watchdog_;
  RunawayGuard& runaway_;
  const CheckedProgram& program_;
  DraftBlock draft_;
  Work work_;

  BlockRecord record_;
  Goal goal_;
  bool has_branched_ = false;
  bool is_finished_ = false;
  std::vector<Visit> stack_;
  std::vector<NodeId> exits_;
  std::uint64_t found_ = 0;  // Paths from an entry to an exit.
  std::size_t dead_ = 0;
  absl::flat_hash_map<Word, std::uint64_t> live_nodes_;  // By the low word of their moment.
  std::vector<std::pair<std::uint32_t, CandidateState>> ways_;
};

}  // namespace varve
