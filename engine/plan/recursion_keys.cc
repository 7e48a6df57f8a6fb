#include "engine/plan/recursion_keys.h"

#include <algorithm>

#include "engine/language/checked/walk_atoms.h"

namespace varve {
namespace {

/// A head or an atom: for each slot, the variable that stands there alone.
struct KeyedPlace {
  PredicateId predicate;
  std::vector<std::optional<VariableId>> variables;
};

template <typename Argument>
KeyedPlace keyed_place(PredicateId predicate, const std::vector<Argument>& arguments) {
  KeyedPlace place{predicate};
  for (const Argument& argument : arguments) {
    place.variables.push_back(argument.form == Argument::Form::Variable
                                  ? std::optional(argument.variable)
                                  : std::nullopt);
  }
  place.variables[0].reset();  // The time is no part of a key.
  return place;
}

/// Requires that all places of one rule have the same variables as their key. Where the key's slots
/// are not known yet, it takes them from the places where they are.
bool agree_on_key(const std::vector<KeyedPlace>& places, std::map<PredicateId, Slots>& slots) {
  const auto known = std::ranges::find_if(
      places, [&](const KeyedPlace& place) { return slots.contains(place.predicate); });
  if (known == places.end()) return true;
  std::vector<std::optional<VariableId>> key;
  for (const std::uint32_t slot : slots[known->predicate]) key.push_back(known->variables[slot]);
  return std::ranges::all_of(places, [&](const KeyedPlace& place) {
    Slots& own = slots[place.predicate];
    for (std::size_t i = 0; i < key.size(); ++i) {
      if (own.size() == i)
        own.push_back(std::ranges::find(place.variables, key[i]) - place.variables.begin());
      if (!key[i] || own[i] == place.variables.size() || place.variables[own[i]] != key[i])
        return false;
    }
    return true;
  });
}

}  // namespace

std::optional<RecursionKey> find_recursion_key(const ProgramPlan& plan,
                                               const Component& component) {
  if (component.has_clock() || component.solitary) return std::nullopt;
  const std::vector<RulePlan>& rules = plan.phase(kMinTime).rules;
  const auto is_own = [&](PredicateId p) {
    return std::ranges::count(component.predicates, p) > 0;
  };
  RecursionKey key;
  std::set<PredicateId> drivers;
  bool fits = true;
  const auto note_lookup = [&](const Step& step) {
    const Access& access = step.access;
    if (!step.reads_facts() || !access.goes_back() || !is_own(access.predicate)) return;
    const Slots& slots = plan.indexes[access.index].key;
    fits &= !slots.empty() && key.slots.try_emplace(access.predicate, slots).first->second == slots;
    key.history_indexes.insert(access.index);
  };
  for (const std::size_t number : component.rules) {
    const RulePlan& rule = rules[number];
    fits &= rule.only_present;
    drivers.insert(rule.driver.value());
    for_each_step(rule.full.steps, note_lookup);
    for (const RulePlan::Delta& delta : rule.deltas) for_each_step(delta.plan.steps, note_lookup);
  }
  if (!fits || key.slots.empty()) return std::nullopt;
  const std::size_t width = key.slots.begin()->second.size();
  for (const auto& [predicate, slots] : key.slots) fits &= slots.size() == width;

  std::vector<std::vector<KeyedPlace>> places;
  for (const std::size_t number : component.rules) {
    const Rule& rule = plan.program.rules[rules[number].rule];
    places.push_back({keyed_place(rule.heads[0].predicate, rule.heads[0].arguments)});
    for_each_atom(rule.body, [&](const Atom& atom, bool) {
      // Of a driver's rows at the current time, each thread sees only those of its own keys.
      if (is_own(atom.predicate) ||
          (drivers.contains(atom.predicate) && atom.timing != Timing::Before))
        places.back().push_back(keyed_place(atom.predicate, atom.arguments));
    });
  }
  for (std::size_t known = 0; fits && known < key.slots.size();) {
    known = key.slots.size();
    fits = std::ranges::all_of(places,
                               [&](const auto& some) { return agree_on_key(some, key.slots); });
  }
  if (!fits) return std::nullopt;
  // Values of a `min` or `max` column compete with each other.
  for (const PredicateId p : component.predicates) {
    const auto& best = plan.program.predicates[p].best;
    if (!key.slots.contains(p) || (best && std::ranges::count(key.slots[p], best->slot) > 0))
      return std::nullopt;
  }
  return key;
}

}  // namespace varve
