#include "engine/plan/components.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <ranges>
#include <set>

#include "engine/language/checked/walk_atoms.h"
#include "storage/base/assert.h"

namespace varve {

bool is_solitary(const Plan& plan, const CheckedProgram& program) {
  bool solitary = !program.extensions.types.empty();
  for_each_step(plan.steps, [&](const Step& step) {
    for (const Op& op : step.code) solitary |= op.function != nullptr && op.function->solitary;
  });
  return solitary;
}

std::vector<std::vector<Component>> components_by_level(const ProgramPlan& plan) {
  VARVE_ASSERT(has_one_path(plan.program));
  const CheckedProgram& program = plan.program;
  const Digraph graph = timed_dependencies(program, plan.scheduling);
  std::vector<std::size_t> predicates(graph.size());
  std::iota(predicates.begin(), predicates.end(), 0);
  const std::vector<std::size_t> number = strong_components(graph, predicates);
  std::ranges::stable_sort(predicates, {}, [&](std::size_t p) { return number[p]; });

  // An input has level 0, and is no component.
  std::vector<Component> components(graph.size());
  std::vector<std::size_t> level(graph.size());
  for (const std::size_t p : predicates) {
    const Predicate& predicate = program.predicates[p];
    if (predicate.input || !predicate.schema.timed || p == kStep) continue;
    Component& component = components[number[p]];
    if (p == kNow) component.kind = Component::Kind::Clock;
    if (predicate.best) component.kind = Component::Kind::Recursive;
    component.predicates.push_back(p);
    if (p == kNow) component.predicates.push_back(kStep);
    std::size_t& own = level[number[p]];
    own = std::max<std::size_t>(own, 1);
    for (const std::size_t read : graph[p]) {
      if (number[read] == number[p]) component.kind = Component::Kind::Recursive;
      if (number[read] != number[p]) own = std::max(own, level[number[read]] + 1);
    }
  }

  // A recursive component keeps one thread busy, so plain ones that can wait give the others work.
  std::set<std::size_t> recursive_levels;
  std::vector<std::size_t> needed_at(graph.size(), SIZE_MAX);
  for (std::size_t i = 0; i < components.size(); ++i) {
    if (components[i].kind == Component::Kind::Recursive) recursive_levels.insert(level[i]);
  }
  for (const std::size_t p : predicates | std::views::reverse) {
    std::size_t& own = level[number[p]];
    const auto next = recursive_levels.lower_bound(own);
    if (own > 0 && next != recursive_levels.end() && *next < needed_at[number[p]]) own = *next;
    for (const std::size_t read : graph[p]) {
      needed_at[number[read]] = std::min(needed_at[number[read]], own);
    }
  }

  std::map<std::size_t, Component> constraints;
  const std::vector<RulePlan>& rules = plan.phase(kMinTime).rules;
  for (std::size_t i = 0; i < rules.size(); ++i) {
    const Rule& rule = program.rules[rules[i].rule];
    std::size_t after = 0;
    for_each_atom(rule.body, [&](const Atom& atom, bool) {
      after = std::max(after, level[number[atom.predicate == kStep ? kNow : atom.predicate]]);
    });
    Component& component =
        rule.heads.empty() ? constraints[after + 1] : components[number[rule.heads[0].predicate]];
    if (rule.heads.empty()) component.kind = Component::Kind::Constraints;
    component.rules.push_back(i);
    component.solitary |= is_solitary(rules[i].full, program);
  }

  std::vector<std::vector<Component>> levels;
  const auto place = [&](Component component, std::size_t at) {
    levels.resize(std::max(levels.size(), at));
    const bool first = component.kind == Component::Kind::Recursive;
    levels[at - 1].insert(first ? levels[at - 1].begin() : levels[at - 1].end(),
                          std::move(component));
  };
  for (std::size_t i = 0; i < components.size(); ++i) {
    if (level[i] > 0) place(std::move(components[i]), level[i]);
  }
  for (auto& [at, component] : constraints) place(std::move(component), at);
  return levels;
}

}  // namespace varve
