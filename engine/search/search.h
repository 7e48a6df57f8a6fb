#pragma once

#include "engine/bulk/bounds.h"
#include "engine/search/block_search.h"
#include "engine/search/entity_past.h"
#include "engine/state/transaction.h"
#include "varve/reports.h"

namespace varve {

/// One entity's share of work, after which others come first.
struct Turn {
  std::uint64_t steps = UINT64_MAX;  ///< How many moments and decisions it may take.
  Watchdog::Clock::time_point end = Watchdog::Clock::time_point::max();
  /// The count of time points past the last input, which each turn passes on to the next.
  std::optional<Watchdog::Suspect> chain;
};

/// Brings an entity's graph up to date, one variant after another, and each a block at a time.
///
/// A stale block is computed again. If it then ends in the same states as before, the blocks after
/// it stay as they are. The last block is extended by the new facts, and further ones follow it.
/// It writes to a draft of the store, which is committed between its turns.
class Search {
 public:
  /// RunOptions::timeout counts from `start`.
  Search(const ProgramPlan& plan, EntityGraph& graph, const Transaction& txn, const RunOptions& run,
         Watchdog::Clock::time_point start);

  /// Must come when the graph has adopted the records of another entity.
  void turn_to_entity(EntityPastRecord past);
  /// Returns what stopped it: a limit, an interruption or an error in a rule. Its work is in the
  /// store's open commit, also then.
  std::optional<Error> run(const Bounds& bounds, const Turn& turn);

  /// Follows all the entity's paths up to `until`, in a graph that it leaves empty, and sums them
  /// up. Nothing if they meet a revision, a limit or an error, since no state can then stand for
  /// them.
  std::optional<EntityPastRecord> sum_up_until(Word until);

  /// Of the last run.
  bool used_up_turn() const { return used_up_turn_; }
  bool has_timed_out() const { return watchdog_.has_timed_out(); }
  const Watchdog::Suspect& chain() const { return runaway_.chain(); }
  /// The first time past the horizon at which a path has something to do.
  std::optional<Word> wake() const { return wake_; }

  /// Of all its runs.
  Work work();
  std::vector<IndexSpec> badly_shared_indexes() const {
    return settled_.facts.badly_shared_indexes();
  }

 private:
  void explore();
  void explore_in_order();
  void explore_cheapest();
  bool takes_up_set_aside(VariantId id);
  void advance(VariantId id);
  bool extend(VariantId id);
  bool is_forgotten(Moment moment) const {
    return std::max<Moment>(moment, kMinTime) < past_.until;
  }
  void pass_over_forgotten(BlockPlace place);
  std::optional<EntityPastRecord> sum_up(BlockPlace last, Word until);
  bool has_more_to_do(VariantId id, BlockPlace last);
  void compute_again(BlockPlace place);
  BlockSearch::End search_block(BlockPlace place);
  bool shortens_blocks(BlockSearch::End end);
  void store_block(BlockPlace place);
  void refresh_sums(BlockPlace place);
  /// The sums with which a block at that place begins, and its scale.
  std::pair<std::vector<Sums>, std::string> entry_sums(BlockPlace place) const;
  BlockSearch::Goal goal_for(BlockPlace place) const;
  void assign_price(VariantId id);
  void between_blocks();
  void evict();
  std::size_t memory() const {
    return settled_.facts.memory() + RowSet::memory() + blocks_.draft().memory();
  }
  [[noreturn]] void throw_model_limit(std::string_view what, std::string_view details) const;
  Error explained(const Error& error) const;
  void on_poll(Watchdog::Clock::time_point now);

  const ProgramPlan& plan_;
  EntityGraph& graph_;
  Transaction txn_;
  const RunOptions& run_;
  std::size_t budget_;
  Watchdog watchdog_;
  SettledFacts settled_;
  MomentSearch moments_;
  RunawayGuard runaway_;
  BlockSearch blocks_;
  StoredStates states_;
  Revisions revisions_;
  ShapeNames names_;
  EntityPastRecord past_;

  /// Under `within`. A candidate of any cost may ask for a revised input that has cheap models, so
  /// with `fail(...)` only whole variants are set aside.
  std::optional<Cost> slack_;
  bool sets_nodes_aside_;
  /// Under `within` no model is known before all are.
  std::uint64_t wanted_ = slack_ ? UINT64_MAX : run_.models.value_or(UINT64_MAX);
  std::optional<Price> shared_price_;  // Of the inputs that no revision changes.

  Moment horizon_ = kMaxTime;
  Watchdog::Clock::time_point end_of_turn_;
  Watchdog::Clock::time_point next_progress_;
  std::size_t written_before_ = 0;
  std::size_t memory_needed_ = 0;  // By the block that was last taken up.
  std::uint32_t most_depth_ = 0;   // Lowered when a block does not fit in memory.
  bool used_up_turn_ = false;
  std::optional<Word> wake_;
  std::uint64_t models_ = 0;  // Of the finished variants, if only the first are wanted.
};

}  // namespace varve
