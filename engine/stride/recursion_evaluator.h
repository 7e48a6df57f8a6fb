#pragma once

#include <map>
#include <optional>
#include <vector>

#include "engine/eval/saturator.h"
#include "engine/eval/waiting.h"
#include "engine/plan/components.h"
#include "engine/stride/recursion_shard.h"
#include "engine/stride/stride.h"

namespace varve {

/// What the time points of a stride are made from.
struct Calendar {
  std::vector<PredicateId> sources;  ///< Those for which makes_time_points() holds.
  Rows stored_items;                 ///< Those of Layout::waiting() that are due in the stride.
  std::optional<Word> previous;      ///< The last time point before the stride.
};

/// Takes a recursive component through a stride, one time point after another, with a saturator of
/// its own. It may do so on any thread, beside other components.
class RecursionEvaluator final : HeadSink {
 public:
  RecursionEvaluator(const ProgramPlan& plan, const Component& component, WorkingSet& facts,
                     Waiting& waiting, const RunOptions& run, ThreadPool& threads);
  /// From then on it computes only the facts with some of the keys.
  RecursionShard& confine_to(const RecursionKey& key, std::size_t shard) {
    return shard_.emplace(component_, key, shard, facts_, saturator_.machine().lane());
  }

  const Component& component() const { return component_; }
  Saturator& saturator() { return saturator_; }

  /// Whether or not it throws, it leaves no moment unfinished.
  void run(Stride& stride, const Calendar& calendar);

 private:
  std::optional<Word> next_time(Word from) const;
  void compute(Word time);
  void prefetch_from(std::size_t driver, const LogRange& rows);
  void deliver_due_facts(Word time);
  std::size_t bytes_held();
  void poll();

  void add_future_fact(PredicateId predicate, const Word* row) override;
  void add_choice(std::size_t rule, const Word* rows) override;
  void add_revision(std::size_t rule, const Word* rows) override;

  const Phase& phase_;
  const Component& component_;
  WorkingSet& facts_;
  Waiting& waiting_;
  Options no_callbacks_;  // Those belong to the run's own watchdog, on the calling thread.
  Watchdog watchdog_;
  Saturator saturator_;
  std::vector<PredicateId> drivers_;  // Of its rules.
  std::optional<RecursionShard> shard_;

  Stride* stride_ = nullptr;
  const Calendar* calendar_ = nullptr;
  /// The drivers that others have computed, each with the end of its rows that were prefetched for.
  std::vector<PredicateId> drivers_ahead_;
  std::vector<std::size_t> prefetched_;
  std::vector<Word> times_;
  std::size_t next_time_ = 0;
  std::size_t next_item_ = 0;
  Word now_ = 0;
  std::optional<Word> previous_;
  std::size_t bytes_counted_ = 0;
  /// For each predicate, some of the rows that it has made wait in this stride, by their hashes.
  std::map<PredicateId, std::vector<Word>> known_waiting_;
  std::vector<Word> items_;
  std::vector<Word> row_;
};

}  // namespace varve
