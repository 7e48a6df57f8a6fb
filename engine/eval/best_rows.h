#pragma once

#include <vector>

#include "engine/eval/row_log.h"
#include "engine/language/checked/program.h"

namespace varve {

/// The best value so far in each group of a predicate with a `min` or `max` column, at one moment.
///
/// While the stratum runs, the predicate's log gets each row that is the best at the end of some
/// round. Rules may still meet one that has been beaten, but can derive nothing better from it.
class BestRows {
 public:
  explicit BestRows(const Predicate& predicate);

  /// Returns how many are better than what their groups had.
  std::size_t offer(const Word* rows, std::size_t count);
  /// Moves the rows that would be better to the front, and returns their number. Threads may call
  /// it at once.
  std::size_t keep_better(Word* rows, std::size_t count) const;
  /// Appends the best row of each group that has improved since the last call.
  void pass_on_improved(RowLog& log);
  /// In the order in which the groups came.
  void append_all(RowLog& log);

  std::size_t size() const { return groups_.size(); }
  void clear();

 private:
  /// All rows have one time, so in the table this stands in its place.
  enum State : Word { kFree, kPassedOn, kImproved };

  Word* at(std::size_t place) const { return &table_[place * width_]; }
  std::size_t home(const Word* row) const;
  /// The place of the row's group, or the free one that it would get.
  std::size_t find(const Word* row, std::size_t home) const;
  bool is_better(const Word* row, const Word* known) const;
  template <typename Visit>
  void for_each_place(const Word* rows, std::size_t count, const Visit& visit) const;
  void reserve(std::size_t groups);
  void append(std::size_t place, RowLog& log) const;

  BestColumn column_;
  const Type* type_;
  std::size_t width_;
  Word time_ = 0;
  Buffer<Word> table_;  // Whole rows, so that a lookup misses the cache once.
  std::size_t places_ = 0;
  std::vector<std::size_t> groups_;
  std::vector<std::size_t> improved_;
};

}  // namespace varve
