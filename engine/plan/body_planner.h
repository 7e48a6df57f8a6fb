#pragma once

#include <array>
#include <span>
#include <vector>

#include "engine/plan/access_planner.h"

namespace varve {

/// Orders the goals of one body and compiles them to steps.
///
/// Greedily: whatever gives at most one answer runs as soon as it can, and then the cheapest of the
/// rest. A goal that may raise an error waits for everything written before it. It then sees no
/// bindings that the written order would not show it, so reordering can only avoid errors.
class BodyPlanner {
 public:
  struct Use {
    std::vector<VariableId> outputs;  ///< What is read once the body holds.
    bool counts = false;              ///< Whether solutions that agree in those must all be seen.
    bool repeated = false;            ///< Whether the body runs inside a loop.
    bool is_rule = false;             ///< As opposed to a nested body.
    /// Whether every variable must have a register in the end, to be shown or to raise an error.
    bool binds_all = false;
  };

  BodyPlanner(PlanContext& context, GoalMaker& maker, std::vector<Goal> goals, Scope scope,
              Use use);

  /// Makes the atom of `literal` the outermost loop, over all its facts or just the new ones.
  void start_with(const Literal& literal, bool is_delta);
  /// Places all that is left. The caller adds the last step.
  void place_rest();
  /// Where code that follows the steps so far goes.
  Code& code();

  Scope& scope() { return scope_; }
  std::vector<Step> finish(Step last);

 private:
  std::size_t atom_of(const Literal& literal) const;
  bool all_bound(const std::vector<VariableId>& variables) const;
  bool in_turn(std::size_t goal) const;
  bool is_used(VariableId variable) const;

  void place_determined(Code& code);
  bool try_equate(std::size_t goal, Code& code);
  bool try_shape(const Goal& shape, Code& code);

  std::size_t cheapest() const;
  std::vector<VariableId> unbound_in(const Goal& goal) const;
  std::vector<std::size_t> independent_part(std::size_t goal) const;
  bool try_exists(std::size_t goal);
  bool try_either(std::size_t goal);
  std::array<Step, 2> scan_then_check(const Goal& first, const Goal& second, Scope& scope);
  std::optional<std::vector<Reg>> inputs_of(const std::vector<VariableId>& variables) const;
  Step scan(std::size_t goal, bool is_delta);
  bool is_same_for_all_candidates(PredicateId predicate) const;
  bool can_arrange(const Access& access) const;
  void place_literal(const Goal& goal);
  void place_comprehension(const Goal& goal);

  // window_planner.cc
  /// Whether it scans through time, and the other goals read nothing later than its row.
  bool leads(std::size_t atom) const;
  /// `rest` marks the goals that decide with the atom, and `key` has what else they depend on.
  std::optional<Window> window_over(const Goal& atom, const std::vector<bool>& rest,
                                    std::vector<VariableId> key) const;
  void note_window(std::size_t atom);
  void let_skip(Step& scan, std::optional<Window> window) const;
  /// For a body of which one solution is enough.
  std::vector<Step> finish_search();

  // aggregate_planner.cc
  struct Comparison {
    std::size_t goal;
    const Expr* compared;
    VariableId variable;
    Threshold threshold;
  };
  struct Accumulation {
    std::vector<Step> steps;
    std::optional<Window> window;
  };
  std::optional<Comparison> find_threshold(const Literal& source,
                                           const std::vector<Goal>& goals) const;
  enum class BodyKind : std::uint8_t {
    Whole,
    Led,     ///< The whole too, but it starts with the atom that all others are no later than.
    Branch,  ///< One way through an `or`.
  };
  Accumulation accumulation(std::vector<Goal> goals, Aggregate aggregate, const Expr* value,
                            const Expr* compared, BodyKind kind);
  void place_body(Step& step, const std::vector<Goal>& goals, const Expr* value,
                  const Expr* compared);
  void place_branches(Step& step, const Goal& goal);
  void settle(Step& step, const Goal& goal, std::optional<VariableId> threshold);
  void place_aggregate(const Goal& goal);
  bool try_extreme(const Goal& goal, std::vector<Goal> goals);

  BodyPlanner nested(std::vector<Goal> goals, Scope scope, Use use) const;

  PlanContext& context_;
  GoalMaker& maker_;
  std::vector<Goal> goals_;
  std::vector<bool> placed_;
  Scope scope_;
  Use use_;
  AccessPlanner access_;
  std::vector<Step> steps_;
  bool looped_ = false;
  std::optional<Window> window_;
};

}  // namespace varve
