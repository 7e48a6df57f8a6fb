#pragma once

#include <map>
#include <vector>

#include "engine/eval/working_set.h"

namespace varve {

struct LogRange {
  const RowLog* log = nullptr;
  std::size_t begin = 0;
  std::size_t end = 0;
};

/// Finds the rows of one time in the relations that are ahead, which hold those of a whole stride.
/// Threads are at different times, so each has its own of these, with its own hash tables.
class PresentFinder {
 public:
  explicit PresentFinder(const WorkingSet& facts) : facts_(facts) {}

  /// It is quickest for a time just after the one asked for last.
  LogRange rows_at(PredicateId predicate, Word time) {
    if (predicate >= found_.size()) found_.resize(facts_.relations.size());
    Found& found = found_[predicate];
    if (found.rows.log == nullptr || found.time != time) find(predicate, time, found);
    return found.rows;
  }
  /// These take what rows_at() has returned.
  RowLog& as_set(PredicateId predicate, const LogRange& rows);
  const KeyIndex& by_key(std::uint32_t index, const LogRange& rows);

  /// Does now what that lookup would do on first use. Several threads may then make it at once.
  void prepare(const Access& access, Word time);

  /// Until clear(), the predicate has just these rows in the stride.
  void look_only_in(PredicateId predicate, const RowLog& rows) {
    found_.resize(facts_.relations.size());
    found_[predicate] = {.only = &rows};
  }
  /// Must come before the first lookup in another stride.
  void clear();

 private:
  struct Found {
    Word time = 0;
    LogRange rows;
    const RowLog* only = nullptr;
  };
  /// Built for the rows that begin at `begin`.
  template <typename Table>
  struct Hashed {
    template <typename... Arguments>
    explicit Hashed(const Arguments&... arguments) : table(arguments...) {}
    Table table;
    std::size_t begin = SIZE_MAX;
  };

  void find(PredicateId predicate, Word time, Found& found) const;

  const WorkingSet& facts_;
  std::vector<Found> found_;
  std::map<PredicateId, Hashed<RowLog>> sets_;
  std::map<std::uint32_t, Hashed<KeyIndex>> indexes_;
};

}  // namespace varve
