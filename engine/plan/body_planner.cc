#include "engine/plan/body_planner.h"

#include <algorithm>
#include <utility>

#include "engine/plan/ranges.h"
#include "storage/base/assert.h"

namespace varve {
namespace {

bool among(const std::vector<VariableId>& variables, VariableId variable) {
  return std::ranges::find(variables, variable) != variables.end();
}

}  // namespace

BodyPlanner::BodyPlanner(PlanContext& context, GoalMaker& maker, std::vector<Goal> goals,
                         Scope scope, Use use)
    : context_(context),
      maker_(maker),
      goals_(std::move(goals)),
      placed_(goals_.size()),
      scope_(std::move(scope)),
      use_(std::move(use)),
      access_(context, maker, goals_) {}

BodyPlanner BodyPlanner::nested(std::vector<Goal> goals, Scope scope, Use use) const {
  use.repeated = use_.repeated || looped_;
  return {context_, maker_, std::move(goals), std::move(scope), std::move(use)};
}

Code& BodyPlanner::code() {
  if (steps_.empty() || steps_.back().kind != Step::Kind::Filter) steps_.emplace_back();
  return steps_.back().code;
}

std::vector<Step> BodyPlanner::finish(Step last) {
  std::erase_if(steps_, [](const Step& step) {
    return step.kind == Step::Kind::Filter && step.code.empty();
  });
  steps_.push_back(std::move(last));
  return std::move(steps_);
}

std::size_t BodyPlanner::atom_of(const Literal& literal) const {
  const auto is_it = [&](const Goal& goal) {
    return goal.kind == Goal::Kind::Atom && goal.literal == &literal;
  };
  return std::ranges::find_if(goals_, is_it) - goals_.begin();
}

bool BodyPlanner::all_bound(const std::vector<VariableId>& variables) const {
  return std::ranges::all_of(variables, [&](VariableId v) { return scope_.bound(v); });
}

bool BodyPlanner::in_turn(std::size_t goal) const {
  return !goals_[goal].fallible ||
         std::all_of(placed_.begin(), placed_.begin() + goal, std::identity());
}

bool BodyPlanner::is_used(VariableId variable) const {
  for (std::size_t i = 0; i < goals_.size(); ++i) {
    if (placed_[i]) continue;
    if (among(goals_[i].needs, variable) || among(goals_[i].binds, variable)) return true;
  }
  return among(use_.outputs, variable);
}

void BodyPlanner::place_determined(Code& code) {
  for (bool progress = true; std::exchange(progress, false);) {
    for (std::size_t i = 0; i < goals_.size(); ++i) {
      const Goal& goal = goals_[i];
      if (placed_[i] || goal.branches()) continue;
      if (goal.kind == Goal::Kind::Equate) {
        placed_[i] = try_equate(i, code);
      } else if (goal.kind == Goal::Kind::Shape) {
        placed_[i] = try_shape(goal, code);
      } else if (all_bound(goal.needs) && in_turn(i)) {
        if (goal.is_soft) {
          const Reg holds = scope_.evaluate(*goal.expr, code, true);
          code.push_back({.code = OpCode::Check, .a = holds});
        } else {
          scope_.test(*goal.expr, code);
        }
        placed_[i] = true;
      }
      progress |= placed_[i];
    }
  }
}

bool BodyPlanner::try_equate(std::size_t index, Code& code) {
  const Goal& goal = goals_[index];
  if (goal.expr->form == Expr::Form::Variable && scope_.bound(goal.variable)) {
    scope_.unify(goal.expr->variable, scope_[goal.variable], code);
    return true;
  }
  if (!all_bound(goal.needs)) return false;
  const bool early = !in_turn(index);
  if (early && (!goal.narrows || scope_.bound(*goal.narrows))) return false;
  scope_.unify(goal.variable, scope_.evaluate(*goal.expr, code, early), code);
  return true;
}

bool BodyPlanner::try_shape(const Goal& shape, Code& code) {
  const bool unpacks = scope_.bound(shape.variable);
  const auto is_known = [&](const auto& part) { return part && scope_.bound(*part); };
  if (!unpacks && !std::ranges::all_of(shape.parts, is_known)) return false;
  const Reg items = context_.frame.allocate(shape.parts.size());
  Op op{.b = static_cast<Reg>(shape.constructor),
        .type = maker_.type_of(shape.variable)->required()};
  if (unpacks) {
    op.code = OpCode::Unpack;
    op.out = items;
    op.a = scope_[shape.variable];
    code.push_back(op);
    for (Reg i = 0; i < shape.parts.size(); ++i) {
      if (shape.parts[i]) scope_.unify(*shape.parts[i], items + i, code);
    }
    return true;
  }
  for (Reg i = 0; i < shape.parts.size(); ++i) {
    code.push_back({.code = OpCode::Move, .out = items + i, .a = scope_[*shape.parts[i]]});
  }
  op.code = OpCode::Pack;
  op.out = context_.frame.allocate();
  op.a = items;
  code.push_back(op);
  scope_.unify(shape.variable, op.out, code);
  return true;
}

void BodyPlanner::start_with(const Literal& literal, bool is_delta) {
  access_.set_driver(literal);
  place_determined(code());
  Step step = scan(atom_of(literal), is_delta);
  steps_.push_back(std::move(step));
}

void BodyPlanner::place_rest() {
  for (;;) {
    place_determined(code());
    const std::size_t next = cheapest();
    if (next == goals_.size()) break;
    if (try_exists(next) || try_either(next)) continue;
    if (goals_[next].kind == Goal::Kind::Atom) {
      Step step = scan(next, false);
      steps_.push_back(std::move(step));
    } else {
      placed_[next] = true;
      place_literal(goals_[next]);
    }
  }
  // The checker has found an order in which all goals can run, so none may be left out.
  VARVE_ASSERT(std::ranges::all_of(placed_, std::identity()));
}

std::size_t BodyPlanner::cheapest() const {
  std::size_t best = goals_.size();
  int best_cost = INT32_MAX;
  for (std::size_t i = 0; i < goals_.size(); ++i) {
    const Goal& goal = goals_[i];
    if (placed_[i] || !goal.branches() || !all_bound(goal.needs) || !in_turn(i)) continue;
    const int cost =
        goal.kind == Goal::Kind::Atom ? access_.cost(goal, scope_) : AccessPlanner::kCheap;
    if (cost < best_cost) {
      best = i;
      best_cost = cost;
    }
  }
  return best;
}

Step BodyPlanner::scan(std::size_t goal, bool is_delta) {
  const Goal& atom = goals_[goal];
  const bool is_repeated = use_.repeated || looped_;
  Step step{.kind = Step::Kind::Scan, .access = access_.plan(atom, scope_, is_delta, is_repeated)};
  placed_[goal] = true;
  if (use_.counts && atom.literal->form == Literal::Form::Atom)
    step.access.counted = atom.literal->span;
  if (step.access.goes_back()) {
    for (std::size_t i = 0; i < goals_.size(); ++i) {
      if (!placed_[i] && access_.implies(atom, goals_[i], scope_)) placed_[i] = true;
    }
    if (!looped_ && step.access.source == Access::Source::History) note_window(goal);
  }
  looped_ = true;

  Scope before = scope_;
  std::vector<bool> own_tests = placed_;
  for (std::uint32_t slot = 0; slot < atom.parts.size(); ++slot) {
    if (atom.parts[slot] && !before.bound(*atom.parts[slot])) {
      scope_.unify(*atom.parts[slot], step.access.row + slot, step.code);
    }
  }
  scope_.add_fact(step.access.row);
  place_determined(step.code);

  const auto matters = [&](VariableId v) {
    return scope_.bound(v) && !before.bound(v) && is_used(v);
  };
  step.once = !use_.counts && std::ranges::none_of(goals_, [&](const Goal& g) {
    return std::ranges::any_of(g.binds, matters);
  });
  if (is_repeated && can_arrange(step.access)) step.range = range_of(step);
  if (step.once && !step.code.empty() && step.access.source == Access::Source::History) {
    for (std::size_t i = 0; i < goals_.size(); ++i) own_tests[i] = placed_[i] && !own_tests[i];
    std::swap(scope_, before);
    let_skip(step, window_over(atom, own_tests, {}));
    std::swap(scope_, before);
  }
  return step;
}

/// Outside a search all is. Within one, a revision may change an input, but that empties the
/// memory.
bool BodyPlanner::is_same_for_all_candidates(PredicateId predicate) const {
  return context_.retentions == nullptr || context_.program.predicates[predicate].input;
}

/// Whether the scan has the same rows whenever it comes with the same key, at one time.
bool BodyPlanner::can_arrange(const Access& access) const {
  const bool is_static = !context_.program.predicates[access.predicate].schema.timed;
  return (context_.stored == nullptr || context_.follows_time) &&
         maker_.is_complete(access.predicate) && is_same_for_all_candidates(access.predicate) &&
         (access.source == Access::Source::Present ||
          (access.source == Access::Source::History && is_static));
}

void BodyPlanner::place_literal(const Goal& goal) {
  const Literal& literal = *goal.literal;
  if (literal.form == Literal::Form::Comprehension) return place_comprehension(goal);
  if (literal.form == Literal::Form::Aggregate) return place_aggregate(goal);
  if (literal.form == Literal::Form::Not) {
    std::vector<Goal> goals = maker_.goals(literal.body, goal.needs);
    if (try_extreme(goal, goals)) return;
    BodyPlanner inner = nested(std::move(goals), scope_, {});
    inner.place_rest();
    steps_.push_back(
        {.kind = Step::Kind::Not, .inner = inner.finish_search(), .inputs = inputs_of(goal.needs)});
    return;
  }
  const Reg collection = scope_.evaluate(literal.expr, code());
  const Reg element = context_.frame.allocate();
  steps_.push_back({.kind = Step::Kind::Elements,
                    .out = element,
                    .value = collection,
                    .type = literal.expr.type});
  looped_ = true;
  scope_.unify(literal.variable, element, code());
}

void BodyPlanner::place_comprehension(const Goal& goal) {
  // Its own variables may be bound already, by a literal written after it. That literal only
  // filters the winners, so the search for them must not see those values.
  Scope candidates = scope_;
  for (const VariableId variable : goal.binds) candidates.unbind(variable);
  BodyPlanner inner =
      nested(maker_.candidate_goals(*goal.literal, goal.needs), std::move(candidates), {});
  inner.place_determined(code());
  Step pick = inner.scan(inner.atom_of(*goal.literal), false);
  inner.place_rest();
  pick.kind = Step::Kind::Pick;
  pick.latest = goal.literal->latest;
  pick.inner = inner.finish({.kind = Step::Kind::Found});
  if (pick.inner.size() == 1) pick.inner.clear();
  pick.window.reset();
  if (!pick.code.empty() || !pick.inner.empty()) let_skip(pick, std::move(inner.window_));
  const VariableId time = goal.literal->atom.arguments[0].variable;
  pick.once = !use_.counts && std::ranges::none_of(goal.binds, [&](VariableId variable) {
    return variable != time && (scope_.bound(variable) || is_used(variable));
  });
  scope_.add_fact(pick.access.row);
  steps_.push_back(std::move(pick));
  looped_ = true;
  for (const VariableId variable : goal.binds)
    scope_.unify(variable, inner.scope_[variable], code());
}

}  // namespace varve
