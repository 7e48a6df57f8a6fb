#include "engine/plan/index_planner.h"

#include <algorithm>
#include <map>

#include "engine/state/division.h"
#include "storage/base/assert.h"

namespace varve {
namespace {

using SlotSet = std::set<std::uint32_t>;

const std::string& constant_in(const Frame& frame, Reg reg) {
  return std::ranges::lower_bound(frame.constants, reg, {}, &Frame::Constant::reg)->bytes;
}

void narrow_to(const std::vector<Access*>& lookups, const Frame& frame, IndexSpec& spec) {
  constexpr std::size_t kMostConstants = 8;
  SlotSet held = {0};
  for (const Access* access : lookups) {
    VARVE_ASSERT(access->checks.empty());  // In a run, all that is known goes into the key.
    held.insert(access->reads.begin(), access->reads.end());
  }
  spec.held.assign(held.begin(), held.end());
  for (Access* access : lookups) access->held = spec.held;

  for (std::size_t i = 0; i < spec.key.size(); ++i) {
    const auto is_fixed = [&](const Access* access) {
      return frame.is_constant(access->key[i].reg);
    };
    if (!std::ranges::all_of(lookups, is_fixed)) continue;
    IndexSpec::Only only{spec.key[i]};
    for (const Access* access : lookups) only.values.insert(constant_in(frame, access->key[i].reg));
    if (only.values.size() <= kMostConstants) spec.only.push_back(std::move(only));
  }
}

/// The key without its constants.
Slots varying_key(const IndexSpec& spec) {
  Slots key = spec.key;
  for (const IndexSpec::Only& only : spec.only) std::erase(key, only.slot);
  return key;
}

/// Lookups that differ only in which constants they test read one stored index, and filter its
/// rows. A further index would cost every load more than it saves the rare lookup on disk.
void share_stored_keys(std::vector<IndexSpec>& specs) {
  std::map<std::pair<PredicateId, Slots>, std::vector<IndexSpec*>> alike;
  for (IndexSpec& spec : specs) {
    if (spec.history) alike[{spec.predicate, varying_key(spec)}].push_back(&spec);
  }
  for (const auto& [name, sharers] : alike) {
    if (name.second.empty() || sharers.size() < 2) continue;
    for (IndexSpec* spec : sharers) spec->stored_key = name.second;
  }
}

/// An index omits the blobs that no rule reads through it, since they are most of a log's size.
/// It keeps the numbers, which are cheap and spare SQL the primary table. A static predicate's
/// rows could not be found there by their time, so its indexes omit nothing.
std::vector<StoredIndexSpec> stored_indexes_for(const ProgramPlan& plan) {
  std::vector<StoredIndexSpec> stored;
  for (const IndexSpec& spec : plan.indexes) {
    if (!spec.history || spec.stored_key.empty()) continue;
    auto index = std::ranges::find_if(stored, [&](const StoredIndexSpec& other) {
      return other.predicate == spec.predicate && other.key == spec.stored_key;
    });
    if (index == stored.end()) {
      index = stored.insert(index, {spec.predicate, spec.stored_key});
      const Schema& schema = plan.program.predicates[spec.predicate].schema;
      for (std::uint32_t slot = 1; schema.timed && slot < schema.width(); ++slot) {
        const Type* type = schema.slot_type(slot)->required();
        if (type->blob() && slot_bit(slot) != slot_bit(SIZE_MAX)) index->omitted.push_back(slot);
      }
    }
    for (const std::uint32_t slot : spec.key) std::erase(index->omitted, slot);
    for (const std::uint32_t slot : spec.held) std::erase(index->omitted, slot);
  }
  return stored;
}

void note_foreseen(const Frame& frame, Plan& plan) {
  if (!plan.outermost().reads_facts()) return;
  const Access& outer = plan.outermost().access;
  const auto is_known = [&](const Access::Slot& part) {
    return frame.is_constant(part.reg) || part.reg - outer.row < outer.width;
  };
  for_each_step(plan.steps, [&](const Step& step) {
    const Access& access = step.access;
    const bool is_indexed =
        access.source == Access::Source::History || access.source == Access::Source::Present;
    if (is_indexed && &access != &outer && !access.key.empty() &&
        std::ranges::all_of(access.key, is_known)) {
      plan.foreseen.push_back(&access);
    }
  });
}

}  // namespace

void plan_indexes(ProgramPlan& plan) {
  std::vector<std::vector<Access*>> lookups(plan.indexes.size());
  plan.slots_read.assign(plan.program.predicates.size(), 0);
  for_each_plan(plan, [&](Plan& rule) {
    for_each_step(rule.steps, [&](Step& step) {
      if (!step.reads_facts()) return;
      Access& access = step.access;
      SlotMask& read = plan.slots_read[access.predicate];
      for (const std::uint32_t slot : access.reads) read |= slot_bit(slot);
      for (const Access::Slot& known : access.key) read |= slot_bit(known.slot);
      for (const Access::Slot& known : access.checks) read |= slot_bit(known.slot);
      if (access.source == Access::Source::History) lookups[access.index].push_back(&access);
    });
    note_foreseen(plan.frame, rule);
  });
  for (std::size_t i = 0; i < lookups.size(); ++i) {
    IndexSpec& spec = plan.indexes[i];
    if (spec.history && !spec.key.empty()) narrow_to(lookups[i], plan.frame, spec);
  }
  share_stored_keys(plan.indexes);
  for (IndexSpec& spec : plan.indexes) {
    // An entity has so few facts that its lookups all share the index by entity.
    const Predicate& predicate = plan.program.predicates[spec.predicate];
    if (is_keyed_search(plan.program) && !predicate.shared) spec.stored_key = entity_key(predicate);
  }
  plan.stored_indexes = stored_indexes_for(plan);
}

}  // namespace varve
