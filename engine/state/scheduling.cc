#include "engine/state/scheduling.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "engine/language/checked/differences.h"
#include "engine/language/checked/walk_atoms.h"

namespace varve {
namespace {

/// How much later than the rule time the head lies, if it is written as that time plus a constant.
std::optional<Word> lead_of(const Rule& rule, const Head& head) {
  if (!rule.driver) return std::nullopt;
  const Pattern& time = rule.body[*rule.driver].atom.arguments[0];
  const std::optional<Linear> due = as_sum(head.arguments[0]);
  if (time.form != Pattern::Form::Variable || !due || due->variable != time.variable) {
    return std::nullopt;
  }
  return due->offset <= INT64_MAX ? std::optional(static_cast<Word>(due->offset)) : std::nullopt;
}

bool lies_on_cycle(const Digraph& graph, const std::vector<std::size_t>& component, std::size_t p) {
  return std::ranges::any_of(graph[p], [&](std::size_t q) { return component[q] == component[p]; });
}

}  // namespace

bool has_one_path(const CheckedProgram& program) {
  return !program.is_searched && std::ranges::none_of(program.rules, [](const Rule& rule) {
    return rule.form == Rule::Form::Or || rule.form == Rule::Form::Revise;
  });
}

std::vector<Scheduling> scheduling_of(const CheckedProgram& program) {
  using enum Scheduling::Kind;
  const bool one_path = has_one_path(program);
  std::vector<Scheduling> scheduling(program.predicates.size());
  std::vector<bool> seen(scheduling.size());
  for (const Rule& rule : program.rules) {
    for (const Head& head : rule.heads) {
      const Predicate& predicate = program.predicates[head.predicate];
      if (!predicate.schema.timed || predicate.input) continue;
      const std::optional<Word> lead = lead_of(rule, head);
      const Scheduling own = lead == 0          ? Scheduling{}
                             : lead && one_path ? Scheduling{Scheduled, *lead}
                                                : Scheduling{Waiting};
      Scheduling& all = scheduling[head.predicate];
      all = seen[head.predicate] && all != own ? Scheduling{Waiting} : own;
      seen[head.predicate] = true;
    }
  }
  for (PredicateId p = 0; p < scheduling.size(); ++p) {
    const Predicate& predicate = program.predicates[p];
    if (predicate.schema.timed && !predicate.input && !predicate.facts.empty()) {
      scheduling[p] = {Waiting};
    }
  }

  // A predicate that comes to wait depends on `now`, which may close a cycle through another.
  std::vector<std::size_t> roots(scheduling.size());
  std::iota(roots.begin(), roots.end(), 0);
  for (bool changed = true; std::exchange(changed, false);) {
    const Digraph graph = timed_dependencies(program, scheduling);
    const std::vector<std::size_t> component = strong_components(graph, roots);
    for (PredicateId p = 0; p < scheduling.size(); ++p) {
      if (scheduling[p].kind != Scheduled || !lies_on_cycle(graph, component, p)) continue;
      scheduling[p] = {Waiting};
      changed = true;
    }
  }
  return scheduling;
}

Digraph timed_dependencies(const CheckedProgram& program,
                           const std::vector<Scheduling>& scheduling) {
  Digraph graph(program.predicates.size());
  for (const Rule& rule : program.rules) {
    for_each_atom(rule.body, [&](const Atom& atom, bool) {
      if (atom.timing == Timing::Static) return;
      // `step` is made together with `now`.
      const PredicateId read = atom.predicate == kStep ? kNow : atom.predicate;
      for (const Head& head : rule.heads) graph[head.predicate].push_back(read);
    });
  }
  for (PredicateId p = kFirstDeclared; p < graph.size(); ++p) {
    const Predicate& predicate = program.predicates[p];
    if (!predicate.schema.timed) continue;
    if (predicate.input || scheduling[p].kind != Scheduling::Kind::Present)
      graph[kNow].push_back(p);
    if (scheduling[p].kind == Scheduling::Kind::Waiting) graph[p].push_back(kNow);
  }
  return graph;
}

}  // namespace varve
