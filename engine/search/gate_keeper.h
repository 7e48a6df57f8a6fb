#pragma once

#include <absl/container/flat_hash_map.h>

#include "engine/eval/row_set.h"
#include "engine/eval/working_set.h"
#include "engine/plan/program_plan.h"

namespace varve {

/// Finds the times at which the plan's Gates let a fact through, for one entity and variant.
class GateKeeper {
 public:
  GateKeeper(const ProgramPlan& plan, WorkingSet& facts) : plan_(plan), facts_(facts) {}

  /// For another entity or variant.
  void reset();

  /// The first time from `from` on at which a gated rule may match, given those witnesses.
  Moment next(const RowSet& witnesses, Moment from) {
    return plan_.gates.empty() ? kAfterAll : find_next(witnesses, from);
  }
  /// Whether the gate's driver has any fact at that time.
  bool has_fact(const Gate& gate, Word time) {
    return next_fact(gate.driver, {}, "", time) == time;
  }

 private:
  using Keys = std::set<std::string>;

  Moment find_next(const RowSet& witnesses, Moment from);
  std::string key_for(const Gate& gate, const Word* partner) const;
  const Keys& settled_keys(const Gate& gate);
  Moment next_fact(PredicateId driver, const Slots& slots, const std::string& key, Word from);

  /// No fact with the key lies from `from` up to `next`.
  struct Probe {
    Moment from = kAfterAll;
    Moment next = kBeforeAll;
  };

  const ProgramPlan& plan_;
  WorkingSet& facts_;
  absl::flat_hash_map<std::tuple<PredicateId, Slots, std::string>, Probe> probes_;
  std::map<const Gate*, Keys> settled_keys_;
};

}  // namespace varve
