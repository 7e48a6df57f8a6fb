#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "engine/language/checked/program.h"
#include "engine/plan/gates.h"
#include "engine/plan/plan.h"
#include "engine/plan/state_plan.h"
#include "engine/state/scheduling.h"
#include "storage/records/moment.h"

namespace varve {

struct RulePlan {
  /// The order in which the rules of a moment run.
  enum class Section : std::uint8_t { Derive, Constraint, Revise, Future, Keep };

  /// Finds the matches that use a new fact of `predicate` for one of the body's atoms.
  struct Delta {
    PredicateId predicate;
    Plan plan;
  };

  std::size_t rule = 0;
  Section section = Section::Derive;
  /// For Derive, that of its heads. For a Constraint, the first during which its answer is final.
  std::size_t stratum = 0;
  std::optional<PredicateId> driver;  ///< The rule is idle at time points with no fact of this.
  Plan full;
  std::vector<Delta> deltas;
  bool invents = false;       ///< It is recursive and computes values, so it may never be done.
  bool only_present = false;  ///< Its heads lie at the current moment for certain.
  /// For Keep: the retention whose keeper it is, or whose anchor it finds.
  std::size_t retention = 0;
  bool finds_anchor = false;
};

/// Rules whose driver has a constant in one slot. A fact wakes only those of its own value there.
struct Switch {
  std::uint32_t slot = 0;
  std::vector<std::pair<Reg, std::size_t>> cases;  ///< Each constant with its rule.
};

/// The rules of one static moment, or those of the time points.
struct Phase {
  std::vector<RulePlan> rules;  ///< By section, and then stratum.
  /// Where each section begins among the rules; the last is their number.
  std::array<std::size_t, 6> sections{};
  /// For each predicate: the rules that it drives, and the Derive rules that recurse through it.
  std::vector<std::vector<std::size_t>> drives;
  std::vector<std::vector<std::pair<std::size_t, const Plan*>>> recursions;
  /// For each predicate. The rules in a switch are not in `drives`.
  std::vector<std::vector<Switch>> switches;
  /// For each predicate whose recursion can be closed group by group, pivots_of().
  std::vector<Slots> pivots;

  std::size_t begin(RulePlan::Section s) const { return sections[static_cast<std::size_t>(s)]; }
  std::size_t end(RulePlan::Section s) const { return sections[static_cast<std::size_t>(s) + 1]; }
};

/// An index that the rules need on disk.
struct StoredIndexSpec {
  PredicateId predicate = 0;
  Slots key;
  Slots omitted;  ///< The slots that it can do without.
};

/// A program, compiled. It points into the CheckedProgram.
struct ProgramPlan {
  /// Which of a predicate's facts can start a rule.
  enum class Drives : std::uint8_t { None, OwnEntity, Any };

  /// A `lenient` one heeds Rule::on_error.
  explicit ProgramPlan(const CheckedProgram& checked, bool lenient = false);
  ProgramPlan(const ProgramPlan&) = delete;

  const Phase& phase(Moment moment) const { return phases[phase_number(moment)]; }
  bool is_read(PredicateId predicate) const { return first_read[predicate] != kAfterAll; }
  bool is_gated(PredicateId predicate) const {
    return std::ranges::any_of(gates,
                               [&](const auto& entry) { return entry.second.driver == predicate; });
  }
  static std::size_t phase_number(Moment moment) {
    return moment >= kMinTime ? 2 : static_cast<std::size_t>(moment - kStaticMoment);
  }

  const CheckedProgram& program;
  std::vector<Moment> static_moments;
  std::vector<Scheduling> scheduling;
  std::array<Phase, 3> phases;
  Frame frame;
  std::vector<IndexSpec> indexes;
  std::vector<StoredIndexSpec> stored_indexes;
  std::vector<SlotMask> slots_read;  ///< For each predicate, by any rule.
  /// For each predicate, the first moment at which a rule reads it, or kAfterAll.
  std::vector<Moment> first_read;
  std::vector<Drives> drives;
  StatePlan state;  ///< Of a search.
  std::map<std::size_t, Gate> gates;
};

template <typename Visit>
void for_each_plan(ProgramPlan& program, const Visit& visit) {
  for (Phase& phase : program.phases) {
    for (RulePlan& rule : phase.rules) {
      visit(rule.full);
      for (RulePlan::Delta& delta : rule.deltas) visit(delta.plan);
    }
  }
}

/// The slots that every step of a predicate's recursion within a moment copies unchanged. Facts
/// that agree in them are a *group*, and if the recursion involves no other predicate, each group
/// has a fixpoint of its own. A `min` or `max` column is no pivot, since its values compete.
Slots pivots_of(const CheckedProgram& program, PredicateId predicate);

/// The moment at which a rule is applied, or kAfterAll for the time points.
Moment moment_of_rule(const Rule& rule, const std::vector<Moment>& static_moments);

}  // namespace varve
