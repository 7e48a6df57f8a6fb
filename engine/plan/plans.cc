#include "engine/plan/plans.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/state/fingerprint.h"

namespace varve {

Plans::Plans(Division parts)
    : division(std::move(parts)), bulk(*division.bulk), stored_indexes(bulk.stored_indexes) {
  if (!division.search) return;
  const auto need = [&](const StoredIndexSpec& spec) {
    const auto known = std::ranges::find_if(stored_indexes, [&](const StoredIndexSpec& other) {
      return other.predicate == spec.predicate && other.key == spec.key;
    });
    if (known == stored_indexes.end()) return stored_indexes.push_back(spec);
    std::erase_if(known->omitted,
                  [&](std::uint32_t slot) { return std::ranges::count(spec.omitted, slot) == 0; });
  };
  const ProgramPlan& plan = search.emplace(*division.search);
  std::ranges::for_each(plan.stored_indexes, need);
  if (!is_partitioned(plan.program)) return;

  for (const auto& [rule, gate] : plan.gates) {
    if (std::ranges::none_of(plan.stored_indexes, [&, &gate = gate](const StoredIndexSpec& spec) {
          return spec.predicate == gate.driver && spec.key == gate.slots();
        }))
      need({gate.driver, gate.slots()});
  }
  for (PredicateId p = kFirstDeclared; p <= hidden_predicate(division, Hidden::MetStatic); ++p) {
    const Slots key = entity_key(bulk.program.predicates[p]);
    const bool is_needed = p >= plan.drives.size() || is_read_by_entity(p) ||
                           plan.drives[p] == ProgramPlan::Drives::OwnEntity;
    if (is_needed && !key.empty()) need({p, key});
  }
}

bool Plans::is_read_by_entity(PredicateId predicate) const {
  const ProgramPlan& plan = search.value();
  if (predicate < kFirstDeclared || predicate >= plan.program.predicates.size()) return false;
  const Predicate& declared = plan.program.predicates[predicate];
  return !declared.entity.empty() &&
         (declared.uncertain || (!declared.shared && plan.is_read(predicate)));
}

Moment Plans::first_seen(PredicateId predicate) const {
  if (!search || predicate >= search->program.predicates.size()) return kAfterAll;
  const CheckedProgram& program = search->program;
  const Predicate& declared = program.predicates[predicate];
  if (!declared.input) return kAfterAll;
  // A revision depends on the facts that it changes, a cost on those that it counts, and a search
  // with time points of its own on every fact's time.
  const bool is_seen_unread =
      std::ranges::count(program.cost, predicate, &CostItem::predicate) > 0 ||
      std::ranges::count(program.weights, predicate, &CostItem::predicate) > 0 ||
      (declared.schema.timed &&
       ((declared.uncertain && !declared.from_bulk) || has_own_clock(program)));
  return std::min(search->first_read[predicate], is_seen_unread ? Moment{kMinTime} : kAfterAll);
}

std::uint64_t Plans::search_fingerprint() const {
  const ProgramPlan& plan = search.value();
  std::string text = std::to_string(kSearchRevision);
  for (const Predicate& predicate : plan.program.predicates)
    text += fmt::format(" {} {}", predicate.schema.name, predicate.stratum);
  for (const Phase& phase : plan.phases) {
    for (const RulePlan& rule : phase.rules) {
      text += fmt::format("\n{} {} {}", rule.rule, static_cast<int>(rule.section), rule.stratum);
    }
  }
  for (const Retention& retention : plan.state.retentions) {
    text += fmt::format("\n{} {} {}", describe(retention, plan.program), retention.keeps_time,
                        canonical_text(retention.keeper, plan.program));
  }
  return fingerprint_of(text);
}

}  // namespace varve
