#pragma once

#include <map>
#include <set>
#include <vector>

#include "engine/eval/best_rows.h"
#include "engine/repair/strata.h"
#include "engine/repair/task_queue.h"

namespace varve {

/// A fact, and whether it now holds.
using FactChanges = std::vector<std::pair<Ground, bool>>;

/// Decides a recursive stratum at one moment. A fact that has lost a derivation may seem to have
/// another that rests on itself, so its group is derived again from nothing. A group that has only
/// gained facts is closed from those, unless a new fact may beat an old one in a `min` or `max`
/// column.
class Fixpoint {
 public:
  Fixpoint(View& after, TaskFinder& finder, const Stratum& stratum, Moment moment)
      : after_(after), finder_(finder), stratum_(stratum), moment_(moment) {}

  /// `given` are the stratum's facts that need no rule: those that are written or have waited.
  /// Returns the real changes. They are not yet made.
  FactChanges decide(const PossibleChanges& possible, const std::vector<Ground>& given);

 private:
  using Group = Known;  ///< The values of the pivots.

  Group group_of(const Word* row) const;
  void derive_again(const std::vector<Ground>& given);
  void seed(const Group& group);
  void compare_with_stored(PredicateId predicate);
  void extend(const std::set<Ground>& gained);
  void close();
  void insert(PredicateId predicate, const Word* row);
  void forget_rows();

  View& after_;
  const Layout& layout_ = after_.layout();
  TaskFinder& finder_;
  const Stratum& stratum_;
  Moment moment_;
  std::set<Group> rederived_;  // The groups with a lost fact.
  std::map<PredicateId, BestRows> best_;
  bool sees_stored_ = true;
  FactChanges changes_;
};

}  // namespace varve
