#pragma once

#include <optional>
#include <vector>

#include "engine/eval/feeds.h"
#include "engine/eval/saturator.h"
#include "engine/search/flusher.h"

namespace varve {

/// The one path that is in memory: its recent past, and what lies ahead of it.
class Candidate {
 public:
  Candidate(const ProgramPlan& plan, const Ledger& ledger, Segments& segments, std::size_t budget,
            ThreadPool& threads);

  /// Goes on as `path`, from where that stands. If memory reaches just that far, it is reused. The
  /// caller must then have stepped back to where `path` parts from the path that was in memory.
  void resume(PathId path);
  /// Forgets what happened from `moment` on, flushed or not.
  void step_back(Moment moment);

  /// The next moment that has, or may have, a fact.
  std::optional<Moment> next_moment() const;
  /// Gives the saturator the facts that a moment starts with, and `choices` the items of those
  /// that have waited for it. Returns whether there is any fact.
  bool deliver(Moment moment, Saturator& saturator, std::vector<Word>& choices);
  /// The predicates whose facts at this moment are stored already, if any are.
  const std::vector<bool>* kept_at(Moment moment) const;
  /// Makes a time point of the moment.
  void open_time_point(Word time, Saturator& saturator) const;

  void complete(Moment moment, bool is_time_point);

  void add_waiting_fact(Moment origin, PredicateId predicate, const Word* row);

  /// Puts the derived facts so far into the open commit.
  void flush();
  /// Only if the search never steps back.
  void flush_in_background();
  /// How many derived rows to gather for that.
  std::size_t flush_batch() const;
  void finish_flush() { flusher_.finish(); }
  /// Flushes everything and empties the memory, the pool too.
  void evict();
  /// Reads in whole those static predicates that are looked up often and fit the budget.
  void load_busy_statics();
  std::size_t memory() const { return facts.memory() + waiting.memory(); }
  std::uint64_t rows_fed() const { return rows_fed_; }

  WorkingSet facts;
  Waiting waiting;

 private:
  static constexpr PredicateId kWaitingFeed = UINT32_MAX;

  bool agrees_with_store(PathId path) const;
  void reset(PathId path, Moment origin);
  void add_feeds();
  FactSource feed_source(PredicateId predicate) const;
  void deliver_static(Moment moment, Saturator& saturator);
  void insert_written_facts(Moment moment, PredicateId predicate, Saturator& saturator);
  void deliver_item(const Word& item, Saturator& saturator, std::vector<Word>& choices);

  const ProgramPlan& plan_;
  const Ledger& ledger_;
  std::size_t budget_;
  Flusher flusher_;
  Feeds feeds_;
  std::vector<bool> kept_;
  Moment position_ = kBeforeAll;  // kBeforeAll while the memory holds nothing of use.
  std::optional<Word> last_time_point_;
  std::optional<Word> last_before_origin_;
  std::uint64_t rows_fed_ = 0;
  std::vector<Word> items_;
  std::vector<Word> row_;
};

}  // namespace varve
