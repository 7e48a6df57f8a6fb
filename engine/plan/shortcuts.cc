// How BodyPlanner keeps a join from doing the same work twice, or work that changes nothing.

#include <algorithm>
#include <iterator>
#include <utility>

#include "engine/plan/body_planner.h"

namespace varve {

std::optional<std::vector<Reg>> BodyPlanner::inputs_of(
    const std::vector<VariableId>& variables) const {
  // An error that is tolerated must be met again for each entity.
  if (!looped_ || !scope_.site({}).entity.empty()) return std::nullopt;
  std::vector<Reg> inputs;
  for (const VariableId variable : variables) {
    if (scope_.bound(variable) && std::ranges::count(inputs, scope_[variable]) == 0)
      inputs.push_back(scope_[variable]);
  }
  return inputs;
}

std::vector<VariableId> BodyPlanner::unbound_in(const Goal& goal) const {
  std::vector<VariableId> variables = goal.needs;
  variables.insert(variables.end(), goal.binds.begin(), goal.binds.end());
  std::erase_if(variables, [&](VariableId variable) { return scope_.bound(variable); });
  std::ranges::sort(variables);
  return variables;
}

/// The goals that unbound variables connect with this one. None if an output is among those.
std::vector<std::size_t> BodyPlanner::independent_part(std::size_t goal) const {
  std::vector<std::size_t> part = {goal};
  for (std::size_t next = 0; next < part.size(); ++next) {
    for (const VariableId variable : unbound_in(goals_[part[next]])) {
      if (std::ranges::count(use_.outputs, variable) > 0) return {};
      for (std::size_t other = 0; other < goals_.size(); ++other) {
        if (!placed_[other] && std::ranges::count(part, other) == 0 &&
            std::ranges::binary_search(unbound_in(goals_[other]), variable)) {
          part.push_back(other);
        }
      }
    }
  }
  return part;
}

/// In `a(X) :- b(X), c(Y), d(Y).` one solution for `c` and `d` is as good as all.
bool BodyPlanner::try_exists(std::size_t goal) {
  constexpr std::size_t kMostGoals = 64;  // Each Exists plans with a copy of them all.
  if (use_.counts || use_.binds_all || goals_.size() > kMostGoals) return false;
  const std::vector<std::size_t> part = independent_part(goal);
  if (std::ranges::count_if(part, [&](std::size_t i) { return goals_[i].branches(); }) < 2)
    return false;
  std::vector<bool> outside(goals_.size(), true);
  std::vector<VariableId> variables;
  for (const std::size_t i : part) {
    outside[i] = false;
    variables.insert(variables.end(), goals_[i].needs.begin(), goals_[i].needs.end());
    variables.insert(variables.end(), goals_[i].binds.begin(), goals_[i].binds.end());
  }
  bool has_others = false;
  for (std::size_t i = 0; i < goals_.size(); ++i) {
    if (has_others && !outside[i] && goals_[i].fallible) return false;  // It is not their turn yet.
    has_others |= outside[i] && !placed_[i];
  }
  // With no loop around it, a whole body gains nothing. That of an aggregate may be a window.
  if (!looped_ && (!has_others || !use_.is_rule)) return false;
  BodyPlanner inner = nested(goals_, scope_, {});
  inner.placed_ = std::move(outside);
  inner.place_rest();
  steps_.push_back(
      {.kind = Step::Kind::Exists, .inner = inner.finish_search(), .inputs = inputs_of(variables)});
  for (const std::size_t i : part) placed_[i] = true;
  return true;
}

std::array<Step, 2> BodyPlanner::scan_then_check(const Goal& first, const Goal& second,
                                                 Scope& scope) {
  Step scan{.kind = Step::Kind::Scan, .access = access_.plan(first, scope, false, true)};
  for (const std::uint32_t slot : scan.access.reads) {
    scope.unify(first.parts[slot].value(), scan.access.row + slot, scan.code);
  }
  Step check{.kind = Step::Kind::Scan,
             .once = !use_.counts,
             .access = access_.plan(second, scope, false, true)};
  return {std::move(scan), std::move(check)};
}

/// In `e(X, Y), e(Y, Z), e(X, Z)` either of the last two atoms can give the Zs for the other to
/// check. Taking the one with fewer rows each time keeps a hub from making the join quadratic.
bool BodyPlanner::try_either(std::size_t goal) {
  const Goal& one = goals_[goal];
  const auto is_keyed_present = [&](const Goal& atom) {
    return atom.kind == Goal::Kind::Atom && access_.is_present(atom) &&
           access_.cost(atom, scope_) < AccessPlanner::kCheap &&
           (!atom.parts[0] || scope_.bound(*atom.parts[0]));
  };
  if (!looped_ || !is_keyed_present(one)) return false;
  const std::vector<VariableId> sought = unbound_in(one);
  std::size_t partner = 0;
  while (partner < goals_.size() &&
         (partner == goal || placed_[partner] || !is_keyed_present(goals_[partner]) ||
          unbound_in(goals_[partner]) != sought)) {
    ++partner;
  }
  if (sought.empty() || partner == goals_.size()) return false;

  Scope turned = scope_;
  std::array<Step, 2> forwards = scan_then_check(one, goals_[partner], scope_);
  std::array<Step, 2> backwards = scan_then_check(goals_[partner], one, turned);
  Step agree;
  for (const VariableId variable : sought) {
    agree.code.push_back({.code = OpCode::Move, .out = scope_[variable], .a = turned[variable]});
  }
  steps_.push_back({.kind = Step::Kind::Either, .skip = 3});
  std::ranges::move(forwards, std::back_inserter(steps_));
  steps_.push_back({.kind = Step::Kind::Skip, .skip = 3});
  std::ranges::move(backwards, std::back_inserter(steps_));
  steps_.push_back(std::move(agree));
  steps_.emplace_back();  // What follows is for both, and must not join the Filter before.
  placed_[goal] = placed_[partner] = true;
  return true;
}

}  // namespace varve
