#pragma once

#include <absl/container/flat_hash_map.h>

#include <deque>
#include <vector>

#include "engine/eval/machine.h"
#include "engine/plan/program_plan.h"

namespace varve {

/// The rows of a stride that drive each rule. Where many rules differ in a constant (Switch), the
/// rows are dealt out to them once, and not searched by each.
class Drivers {
 public:
  Drivers(const Phase& phase, const WorkingSet& facts) : phase_(phase), facts_(facts) {}

  /// Needed again whenever the pool has been cleared. `machine` holds the constants.
  void load_constants(Machine& machine);
  /// Once the predicate has all its rows of the stride.
  void deal_out(PredicateId predicate);

  /// `rule` is a number in the phase.
  LogRange of(std::size_t rule, TimeRange times = {}) const;

 private:
  struct Cases {
    std::uint32_t slot;
    absl::flat_hash_map<Word, RowLog*> rows;
  };

  const Phase& phase_;
  const WorkingSet& facts_;
  std::vector<std::vector<Cases>> switches_;  // For each predicate.
  std::vector<const RowLog*> dealt_to_;       // For each rule, if it is in a switch.
  std::deque<RowLog> dealt_;
};

}  // namespace varve
