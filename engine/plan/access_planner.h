#pragma once

#include <deque>
#include <vector>

#include "engine/plan/gates.h"
#include "engine/plan/goals.h"
#include "engine/plan/retention.h"
#include "engine/plan/scope.h"
#include "engine/state/layout.h"

namespace varve {

/// What the plans of one program, or of one matcher, share.
struct PlanContext {
  const CheckedProgram& program;
  Frame& frame;
  std::vector<IndexSpec>& indexes;

  /// For a run: the static moment of each predicate, and that of the rule being planned.
  const std::vector<Moment>* static_moments = nullptr;
  Moment moment = kAfterAll;
  /// For a question about a stored model, which has no present and gets no new stored index.
  const Layout* stored = nullptr;
  /// With `stored`: the plans are a rule's, at one rule time after another, as in a repair.
  bool follows_time = false;
  bool repeated = false;  ///< Many like questions follow, so even a first atom is read often.
  /// For a search, which has no history of the facts that it derives.
  const std::deque<Retention>* retentions = nullptr;
  const Gate* gate = nullptr;  ///< The rule's, which then looks its driver up like any other atom.
};

/// Decides how the atoms of one body find their facts.
class AccessPlanner {
 public:
  AccessPlanner(PlanContext& context, const GoalMaker& maker, const std::vector<Goal>& goals);

  /// There are no statistics, so this ranks the ways of finding facts by how they grow with the
  /// history: 0 is a single fact, kCheap a few, and the most is all there ever were.
  int cost(const Goal& atom, const Scope& scope) const;
  static constexpr int kCheap = 30;

  /// `repeated` says that the atom is inside a loop. Allocates its row, but does not bind it.
  Access plan(const Goal& atom, const Scope& scope, bool is_delta, bool repeated);
  /// Whether it reads only facts of the current moment.
  bool is_present(const Goal& atom) const;
  /// Its rows are fed, even if the predicate is one that is otherwise looked up.
  void set_driver(const Literal& literal) { driver_ = &literal; }

  /// Whether the bounds of a History access to `atom` make `test` redundant.
  bool implies(const Goal& atom, const Goal& test, const Scope& scope) const;
  const Differences& differences() const { return differences_; }

 private:
  bool can_bound(const std::optional<VariableId>& variable, const Scope& scope) const;
  void add_bounds(const Goal& atom, const Scope& scope, Access& access) const;
  void plan_state_access(const Literal& literal, Access& access);
  void choose_index(Access& access, bool repeated);

  PlanContext& context_;
  const GoalMaker& maker_;
  const Literal* driver_ = nullptr;
  Differences differences_;
  std::vector<std::optional<VariableId>> terms_;  // Of the inequalities; none is the constant 0.
};

}  // namespace varve
