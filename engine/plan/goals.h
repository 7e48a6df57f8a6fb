#pragma once

#include <deque>
#include <optional>
#include <span>
#include <vector>

#include "engine/language/checked/differences.h"
#include "engine/language/checked/program.h"
#include "engine/language/checked/variables.h"
#include "engine/language/checked/walk_atoms.h"

namespace varve {

/// A piece of a body that the planner can place on its own. Patterns are taken apart until an
/// atom's arguments are plain variables. The equations that this leaves can be solved either way
/// round, which is what lets a body run in another order than it was written in.
struct Goal {
  enum class Kind : std::uint8_t {
    Equate,   ///< `variable` = `expr`.
    Shape,    ///< `variable` is the tuple or term of `constructor` with the items `parts`.
    Test,     ///< `expr`.
    Atom,     ///< `literal`'s predicate has the row `parts`.
    Literal,  ///< A comprehension, `not`, aggregate or choose.
  };

  Kind kind = Kind::Test;
  const Literal* literal = nullptr;
  VariableId variable = 0;
  const Expr* expr = nullptr;
  std::size_t constructor = 0;
  std::vector<std::optional<VariableId>> parts;

  std::vector<VariableId> needs;  ///< Of an expression or literal: must be bound first.
  std::vector<VariableId> binds;  ///< All its other variables that the body can see.
  /// It may raise an error, so it waits for all that is written before it.
  bool fallible = false;
  /// It can only overflow, and need not wait while it may narrow the search for this variable.
  std::optional<VariableId> narrows;
  bool is_soft = false;  ///< A Test that the planner has made up, and that an error merely fails.
  /// Of a linear Test or Equate, as pairs `first <= second`.
  std::vector<std::pair<Linear, Linear>> inequalities;

  bool branches() const { return kind >= Kind::Atom; }
};

/// Turns the bodies of one rule into goals, making up variables as it needs them.
class GoalMaker {
 public:
  GoalMaker(const CheckedProgram& program, const Rule& rule);

  /// In source order, in which each can run. `bound` are the variables bound before the body.
  std::vector<Goal> goals(std::span<const Literal> body, const std::vector<VariableId>& bound);
  /// What a comprehension's candidates must satisfy: its atom, its bound and its `sth`.
  std::vector<Goal> candidate_goals(const Literal& comprehension,
                                    const std::vector<VariableId>& bound);

  /// Whether the facts of a moment are all there when the rule reads that predicate.
  bool is_complete(PredicateId predicate) const;
  const Type* type_of(VariableId variable) const { return types_[variable]; }

 private:
  void begin(const std::vector<VariableId>& bound, std::span<const Literal> body);
  void add_literal(const Literal& literal);
  VariableId add_atom(const Literal& literal);
  void add_test(const Literal& literal, const Expr& expr);
  bool add_as_whole_bucket(const Literal& literal, const Expr& expr);
  bool add_with_named_buckets(const Literal& literal, const Expr& expr);
  bool add_as_time_bound(const Literal& literal, const Expr& expr);
  void add_pattern(const Literal& literal, const Pattern& pattern, VariableId variable);
  void add_nested(const Literal& literal);
  Goal& add_equate(const Literal& literal, VariableId variable, const Expr& expr);
  Goal& add(Goal goal);
  VariableId fresh(const Type* type);
  const Expr& comparison(Intrinsic order, VariableId left, VariableId right);
  bool all_known(const Expr& expr) const;

  const CheckedProgram& program_;
  const Rule& rule_;
  std::vector<const Type*> types_;
  std::deque<Expr> made_up_;
  std::vector<Goal> goals_;
  std::vector<bool> known_;
  std::vector<VariableId> outer_;
  std::vector<VariableId> times_;  // Of this body's atoms.
};

}  // namespace varve
