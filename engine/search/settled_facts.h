#pragma once

#include "engine/eval/feeds.h"
#include "engine/eval/saturator.h"
#include "engine/search/gate_keeper.h"
#include "engine/state/entity_graph.h"

namespace varve {

/// The facts that all candidates of one variant share: its inputs, and what the bulk has derived.
///
/// A search goes back and forth through the moments of a block, so their facts stay in memory, and
/// rules read them as they do in a stride. Earlier ones are looked up in the store.
class SettledFacts {
 public:
  SettledFacts(const ProgramPlan& plan, const EntityGraph& graph, std::size_t budget,
               ThreadPool& threads);

  /// Must come before each block, with the first moment that is to be computed in it. It keeps what
  /// is in memory if that leads up to there.
  void begin(VariantId variant, Moment first, Saturator& saturator);
  /// The next begin() starts afresh.
  void forget() { variant_ = kNoId; }
  /// The same, and empties the pool.
  void evict();

  /// The first moment from `from` on at which there may be something to do, or kAfterAll.
  Moment next(Moment from);
  /// Whether no candidate has anything to do, unless something of its own is due.
  bool is_idle(Moment moment);
  void note_idle(Moment moment);
  /// Wakes the rules that the moment's facts drive. Returns whether there is any such fact.
  bool announce(Moment moment, Saturator& saturator);
  /// Of the block.
  std::size_t rows_taken() const { return rows_taken_; }
  /// As BlockRecord::reach, for a block that begins at `from`.
  void add_reach(Moment from, std::map<std::uint32_t, Word>& reach) const;

  WorkingSet facts;
  /// The facts of gated drivers are not among those of next() and is_idle().
  GateKeeper gates;

 private:
  struct Arrival {
    PredicateId predicate;
    std::size_t begin;
    std::size_t end;
  };
  struct TimePoint {
    Word time;
    std::uint32_t first_arrival;
    std::uint32_t next_busy;  ///< Itself, unless it is idle. Else none before that one is busy.
  };

  void reset(VariantId variant, Moment origin);
  void add_feed(PredicateId predicate);
  void recall_static_facts();
  void take_in_through(Moment moment);
  /// The number of the first time point that is not before the moment.
  std::uint32_t find(Moment moment) const;
  bool has(std::uint32_t point, Moment moment) const {
    return point < points_.size() && points_[point].time == moment;
  }

  const ProgramPlan& plan_;
  const EntityGraph& graph_;
  std::size_t budget_;
  ThreadPool& threads_;
  VariantId variant_ = kNoId;
  Feeds feeds_;
  Moment taken_until_ = kBeforeAll;
  std::vector<TimePoint> points_;
  std::vector<Arrival> arrivals_;
  std::size_t rows_taken_ = 0;
};

}  // namespace varve
