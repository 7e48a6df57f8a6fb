#include "engine/plan/plans.h"

#include <algorithm>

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
  return declared.uncertain || (!declared.shared && plan.is_read(predicate));
}

}  // namespace varve
