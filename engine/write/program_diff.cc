#include "engine/write/program_diff.h"

#include <fmt/format.h>

#include <map>
#include <utility>

#include "engine/language/checked/walk_atoms.h"
#include "engine/state/division.h"
#include "engine/state/fingerprint.h"
#include "engine/state/layout.h"

namespace varve {
namespace {

/// All that a predicate's facts depend on.
struct Definition {
  std::string columns;
  std::vector<std::string> facts;
  std::multiset<std::string> rules;
  std::set<std::string> reads;
  bool derived = false;
  bool makes_time_points = false;
  Word lead = 0;  ///< The stored facts reach this far ahead, so they are of no use with another.

  bool operator==(const Definition&) const = default;
};

struct Meaning {
  std::string settings;
  std::map<std::string, Definition> predicates;
  std::multiset<std::string> constraints;
};

Meaning meaning_of(const ProgramPlan& plan) {
  const CheckedProgram& program = plan.program;
  Meaning meaning{.settings =
                      fmt::format("{} {}", program.time_type->name, program.horizon_latest)};
  for (PredicateId p = kFirstDeclared; p < program.predicates.size(); ++p) {
    const Predicate& predicate = program.predicates[p];
    const bool timed = predicate.schema.timed;
    Definition& definition = meaning.predicates[predicate.schema.name];
    definition = {.columns = timed ? "timed" : "static",
                  .facts = predicate.facts,
                  .derived = !predicate.input,
                  .makes_time_points = timed && (predicate.input || !predicate.facts.empty()),
                  .lead = plan.scheduling[p].lead};
    for (const Column& column : predicate.schema.columns) {
      definition.columns += ", " + signature(column.type);
    }
    if (predicate.best)
      definition.columns +=
          fmt::format(" best {} {}", predicate.best->slot, predicate.best->better);
  }
  for (const Column& column : program.partition) meaning.settings += " by " + column.name;
  for (const CostItem& item : program.cost) {
    meaning.settings +=
        fmt::format(" least {} {}", catalog_name(program, item.predicate.value_or(kNow)),
                    item.slot.value_or(0));
  }
  if (program.within) meaning.settings += fmt::format(" within {}", *program.within);
  for (const CostItem& item : program.weights)
    meaning.settings += fmt::format(" weigh {} {}", catalog_name(program, item.predicate.value()),
                                    item.slot.value());
  for (const HostType& type : program.extensions.types) {
    meaning.settings += fmt::format(" {} {}", type.name, type.version);
  }
  for (const Phase& phase : plan.phases) {
    for (const RulePlan& rule_plan : phase.rules) {
      const Rule& rule = program.rules[rule_plan.rule];
      const std::string text = canonical_text(rule, program);
      if (rule.form != Rule::Form::Derive) {
        meaning.constraints.insert(fmt::format("{} {}", rule_plan.rule, text));
        continue;
      }
      Definition& head = meaning.predicates[catalog_name(program, rule.heads[0].predicate)];
      head.rules.insert(text);
      head.makes_time_points |= !rule_plan.only_present;
      for_each_atom(rule.body, [&](const Atom& atom, bool) {
        head.reads.insert(catalog_name(program, atom.predicate));
      });
    }
  }
  return meaning;
}

/// Adds to `affected` whatever depends on it, also through the set of time points.
void spread(const Meaning& before, const Meaning& after, std::set<std::string>& affected) {
  const auto is_affected = [&](const std::string& name) { return affected.contains(name); };
  for (std::size_t known = 0; std::exchange(known, affected.size()) != affected.size();) {
    for (const Meaning* meaning : {&before, &after}) {
      for (const auto& [name, definition] : meaning->predicates) {
        if (std::ranges::any_of(definition.reads, is_affected)) affected.insert(name);
        if (definition.makes_time_points && is_affected(name)) affected.insert({"$now", "$step"});
      }
    }
  }
}

}  // namespace

ProgramDiff compare_programs(const ProgramPlan& old_plan, const ProgramPlan& new_plan,
                             const std::set<std::string>& changed_inputs) {
  const Meaning before = meaning_of(old_plan);
  const Meaning after = meaning_of(new_plan);
  if (before.settings != after.settings) return {};
  std::set<std::string> affected = changed_inputs;
  for (const auto& [one, other] : {std::pair(&before, &after), std::pair(&after, &before)}) {
    for (const auto& [name, definition] : one->predicates) {
      const auto twin = other->predicates.find(name);
      // An input that comes or goes with no facts changes nothing.
      const bool differs = twin == other->predicates.end()
                               ? definition.derived || !definition.facts.empty()
                               : twin->second != definition;
      if (differs) affected.insert(name);
    }
  }
  spread(before, after, affected);

  ProgramDiff diff{.equivalent = affected.empty() && before.constraints == after.constraints};
  if (!diff.equivalent && (!has_one_path(old_plan.program) || !has_one_path(new_plan.program) ||
                           is_partitioned(new_plan.program)))
    return {};
  for (const auto& [name, definition] : after.predicates) {
    if (definition.derived && !affected.contains(name)) diff.kept.insert(name);
  }
  return diff;
}

}  // namespace varve
