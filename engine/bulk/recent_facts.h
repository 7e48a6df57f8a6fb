#pragma once

#include <optional>
#include <vector>

#include "engine/bulk/flusher.h"
#include "engine/eval/feeds.h"
#include "engine/eval/saturator.h"
#include "engine/state/ledger.h"
#include "engine/stride/level_evaluator.h"

namespace varve {

/// What the bulk has in memory: its recent past, and what lies ahead of it.
class RecentFacts {
 public:
  /// It begins where the bulk stands.
  RecentFacts(const ProgramPlan& plan, const Ledger& ledger, BulkTables& tables, std::size_t budget,
              ThreadPool& threads);

  /// For a further run, after the store has been written and has perhaps gained later input.
  void look_ahead_again();
  /// The next moment that has, or may have, a fact.
  std::optional<Moment> next_moment() const;
  /// Gives the saturator the facts that a moment starts with. Returns whether there is any.
  bool deliver(Moment moment, Saturator& saturator);
  /// The predicates whose facts at this moment are stored already, if any are.
  const std::vector<bool>* kept_at(Moment moment) const;
  std::optional<Word> last_time_point() const { return last_time_point_; }

  void complete(Moment moment, bool is_time_point);

  void add_future_fact(Moment origin, PredicateId predicate, const Word* row);

  /// How many rows the fullest feed has at the next time point, which is `time`.
  std::size_t most_rows_next(Word time) const;
  /// A time by which no feed has brought many more than so many rows. It lies before
  /// any time point that is large enough for ParallelJoins, the next one aside.
  Word time_after(std::size_t rows) const;
  void feed_in_batches_of(std::size_t rows) { feed_batch_ = rows; }
  /// Appends the stored rows up to and including `last` to their relations.
  void deliver_stride(Word last, LevelEvaluator& evaluator);
  /// Takes back the delivery of a stride that began at `first`.
  void feed_again_from(Word first, std::uint64_t rows_fed);

  /// Puts the derived facts so far into the open commit.
  void flush();
  /// The same for those that have piled up.
  void flush_plentiful();
  /// Flushes everything and empties the memory, the pool too.
  void evict();
  /// Spends on what makes lookups on disk rarer, where those have cost about as much: it builds key
  /// filters, and recalls stored facts. If it returns false, an eviction must follow.
  bool spare_lookups();
  Moment kept_until() const { return ledger_.state.kept_until; }
  std::size_t budget() const { return budget_; }
  std::size_t memory() const { return facts.memory() + waiting.memory() + schedule.memory(); }
  std::uint64_t rows_fed() const { return rows_fed_; }

  WorkingSet facts;
  Waiting waiting;
  Schedule schedule;

 private:
  static constexpr PredicateId kWaitingFeed = UINT32_MAX;

  void reset(Moment origin);
  bool recall_rows(PredicateId predicate, std::uint64_t rows, std::size_t budget);
  bool is_fed(PredicateId predicate) const;
  void add_feeds();
  FactSource feed_source(PredicateId predicate) const;
  void deliver_static(Moment moment, Saturator& saturator);

  const ProgramPlan& plan_;
  const Ledger& ledger_;
  std::size_t budget_;
  ThreadPool& threads_;
  Flusher flusher_;
  Feeds feeds_;
  std::vector<bool> kept_;
  std::vector<std::uint64_t> recalled_;   // For each timed predicate, the rows of its last recall.
  std::vector<std::uint64_t> too_large_;  // For each predicate, a recall that overran the budget.
  Moment position_ = kBeforeAll;
  std::optional<Word> last_time_point_;
  std::uint64_t rows_fed_ = 0;
  std::size_t feed_batch_ = 1;
  std::vector<Word> items_;
  std::vector<Word> row_;
};

}  // namespace varve
