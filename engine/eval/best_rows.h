#pragma once

#include <vector>

#include "engine/eval/row_log.h"
#include "engine/language/checked/program.h"

namespace varve {

/// The best value so far in each group of a predicate with a `min` or `max` column, at one moment.
///
/// While the stratum runs, the predicate's log gets each row that is the best at the end of some
/// round. Rules may still meet one that has been beaten, but can derive nothing better from it.
///
/// Along a chain, every value would travel the whole way, just ahead of the one that beats it. So
/// once the groups have improved many times over, a round passes on only the best few, as in
/// Dijkstra's algorithm. That is slow for other rules, such as longest paths. So the two ways take
/// turns, each twice as long as its last.
class BestRows {
 public:
  explicit BestRows(const Predicate& predicate);

  /// Returns how many are better than what their groups had.
  std::size_t offer(const Word* rows, std::size_t count);
  /// Moves the rows that would be better to the front, and returns their number. Threads may call
  /// it at once.
  std::size_t keep_better(Word* rows, std::size_t count) const;
  /// Appends the best row of some groups that have improved, and of at least one if there is any.
  void pass_on_improved(RowLog& log);
  bool may_have_more() const { return !waiting_.empty(); }
  /// In the order in which the groups came.
  void append_all(RowLog& log);

  std::size_t size() const { return groups_.size(); }
  void clear();

 private:
  /// All rows have one time, so in the table this stands in its place.
  enum State : Word { kFree, kPassedOn, kImproved, kWaiting };

  Word* at(std::size_t place) const { return &table_[place * width_]; }
  std::size_t home(const Word* row) const;
  /// The place of the row's group, or the free one that it would get.
  std::size_t find(const Word* row, std::size_t home) const;
  bool is_better(const Word* row, const Word* known) const;
  template <typename Visit>
  void for_each_place(const Word* rows, std::size_t count, const Visit& visit) const;
  void reserve(std::size_t groups);
  void stop_waiting();
  void pass_on_best(RowLog& log);
  void append(std::size_t place, RowLog& log) const;

  BestColumn column_;
  const Type* type_;
  std::size_t width_;
  Word time_ = 0;
  Buffer<Word> table_;  // Whole rows, so that a lookup misses the cache once.
  std::size_t places_ = 0;
  std::vector<std::size_t> groups_;
  std::vector<std::size_t> improved_;
  /// A heap of values and places. An entry is void if its group has improved again.
  std::vector<std::pair<Word, std::size_t>> waiting_;
  std::size_t passed_on_ = 0;
};

}  // namespace varve
