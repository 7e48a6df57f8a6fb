#include "engine/stride/drivers.h"

namespace varve {

void Drivers::load_constants(Machine& machine) {
  dealt_.clear();
  dealt_to_.assign(phase_.rules.size(), nullptr);
  switches_.assign(phase_.switches.size(), {});
  for (PredicateId p = 0; p < switches_.size(); ++p) {
    for (const Switch& choice : phase_.switches[p]) {
      Cases& cases = switches_[p].emplace_back(Cases{choice.slot});
      for (const auto& [reg, rule] : choice.cases) {
        RowLog*& rows = cases.rows[machine[reg]];
        if (rows == nullptr) rows = &dealt_.emplace_back(facts_.relations[p].log.width());
        dealt_to_[rule] = rows;
      }
    }
  }
}

void Drivers::deal_out(PredicateId predicate) {
  const Relation& relation = facts_.relations[predicate];
  for (const Cases& cases : switches_[predicate]) {
    for (const auto& [value, rows] : cases.rows) rows->truncate(0);
    for (std::size_t i = relation.stride_start; i < relation.log.size(); ++i) {
      const auto found = cases.rows.find(relation.log[i][cases.slot]);
      if (found != cases.rows.end()) found->second->append(relation.log[i], 1);
    }
  }
}

LogRange Drivers::of(std::size_t rule, TimeRange times) const {
  const Relation& relation = facts_.relations[phase_.rules[rule].driver.value()];
  const RowLog& log = dealt_to_[rule] != nullptr ? *dealt_to_[rule] : relation.log;
  const std::size_t start = dealt_to_[rule] != nullptr ? 0 : relation.stride_start;
  if (times == TimeRange{}) return {&log, start, log.size()};
  const std::size_t count = log.size() - start;
  return {&log, start + rows_before(log[start], count, log.width(), times.first),
          start + rows_through(log[start], count, log.width(), times.last)};
}

}  // namespace varve
