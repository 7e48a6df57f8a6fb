#include "engine/plan/gates.h"

#include <algorithm>
#include <set>

#include "engine/state/division.h"

namespace varve {
namespace {

/// The first slot but the time in which the atom has that variable.
std::optional<std::uint32_t> slot_of(VariableId variable, const Atom& atom,
                                     const CheckedProgram& program) {
  const Schema& schema = program.predicates[atom.predicate].schema;
  for (std::uint32_t slot = 1; slot < schema.width(); ++slot) {
    const Pattern& argument = atom.arguments[slot - schema.slot(0)];
    if (argument.form == Pattern::Form::Variable && argument.variable == variable) return slot;
  }
  return std::nullopt;
}

Gate gate_with(const Literal* partner, const Rule& rule, const CheckedProgram& program) {
  const Atom& driver = rule.body[rule.driver.value()].atom;
  Gate gate{driver.predicate};
  for (std::uint32_t slot = 1; slot < driver.arguments.size(); ++slot) {
    const Pattern& argument = driver.arguments[slot];
    if (argument.form != Pattern::Form::Variable) continue;
    if (const auto part = std::ranges::find(rule.entity, argument.variable);
        part != rule.entity.end()) {
      gate.parts.push_back({slot, true, static_cast<std::uint32_t>(part - rule.entity.begin())});
    } else if (const auto source = partner != nullptr
                                       ? slot_of(argument.variable, partner->atom, program)
                                       : std::nullopt) {
      gate.parts.push_back({slot, false, *source});
      gate.partner = partner;
    }
  }
  return gate;
}

/// The one that knows the most slots.
Gate best_gate(const Rule& rule, const CheckedProgram& program) {
  Gate best = gate_with(nullptr, rule, program);
  for (const Literal& literal : rule.body) {
    if (literal.form != Literal::Form::Atom || literal.atom.timing == Timing::At ||
        program.predicates[literal.atom.predicate].shared ||
        !names_entity(literal.atom, rule, program))
      continue;
    if (Gate gate = gate_with(&literal, rule, program); gate.parts.size() > best.parts.size())
      best = std::move(gate);
  }
  return best;
}

/// The latest fact of such a predicate may anchor a state, which must then see them all.
void note_comprehensions(const Body& body, std::set<PredicateId>& predicates) {
  for (const Literal& literal : body) {
    if (literal.form == Literal::Form::Comprehension) predicates.insert(literal.atom.predicate);
    note_comprehensions(literal.body, predicates);
  }
}

}  // namespace

Slots Gate::slots() const {
  Slots slots(parts.size());
  std::ranges::transform(parts, slots.begin(), &Part::slot);
  return slots;
}

std::map<std::size_t, Gate> gates_of(const CheckedProgram& search) {
  std::map<std::size_t, Gate> gates;
  if (!is_keyed_search(search) || has_own_clock(search)) return gates;
  std::set<PredicateId> fed;
  std::set<PredicateId> of_others;
  for (std::size_t number = 0; number < search.rules.size(); ++number) {
    const Rule& rule = search.rules[number];
    note_comprehensions(rule.body, fed);
    if (!rule.driver) continue;
    const Atom& driver = rule.body[*rule.driver].atom;
    const Predicate& predicate = search.predicates[driver.predicate];
    const Gate& gate = gates[number] = best_gate(rule, search);
    if (!names_entity(driver, rule, search)) of_others.insert(driver.predicate);
    if (driver.predicate < kFirstDeclared || !predicate.shared || predicate.uncertain ||
        gate.parts.empty())
      fed.insert(driver.predicate);
  }
  std::erase_if(gates, [&](const auto& entry) {
    return fed.contains(entry.second.driver) || !of_others.contains(entry.second.driver);
  });
  return gates;
}

}  // namespace varve
