#pragma once

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <bit>

#include "engine/eval/machine.h"
#include "engine/plan/program_plan.h"

namespace varve {

/// The rules that are worth running at a moment, by their numbers in its phase. At a time point a
/// rule sleeps until its driver has a fact, so a large program costs only the rules that it uses.
class AwakeRules {
 public:
  explicit AwakeRules(std::size_t rules) : own_(rules / 64 + 1, ~std::uint64_t{0}) {}

  /// `machine` holds the constants of the time points' phase.
  void load_switches(const Phase& phase, Machine& machine) {
    cases_.assign(phase.switches.size(), {});
    for (PredicateId p = 0; p < cases_.size(); ++p) {
      for (const Switch& choice : phase.switches[p]) {
        Cases& cases = cases_[p].emplace_back(Cases{choice.slot});
        for (const auto& [reg, rule] : choice.cases) cases.rules[machine[reg]].push_back(rule);
      }
    }
  }
  /// From now on no fact wakes any other rule.
  void confine_to(std::span<const std::size_t> rules) {
    std::ranges::fill(own_, 0);
    for (const std::size_t rule : rules) own_[rule / 64] |= 1ULL << rule % 64;
  }

  void reset(std::size_t rules, bool awake) { bits_.assign(rules / 64 + 1, awake ? ~0ULL : 0); }
  void wake(std::span<const std::size_t> rules) {
    for (const std::size_t rule : rules) bits_[rule / 64] |= 1ULL << rule % 64 & own_[rule / 64];
  }
  /// Wakes the rules in the predicate's switches whose constants these rows have.
  void wake_cases(PredicateId predicate, const LogRange& rows) {
    for (const Cases& cases : cases_[predicate]) {
      for (std::size_t i = rows.begin; i < rows.end; ++i) {
        const auto found = cases.rules.find((*rows.log)[i][cases.slot]);
        if (found != cases.rules.end()) wake(found->second);
      }
    }
  }

  bool contains(std::size_t rule) const { return (bits_[rule / 64] >> rule % 64 & 1) != 0; }
  /// The first at or after `from`, or `end` if there is none before that.
  std::size_t next(std::size_t from, std::size_t end) const {
    for (; from < end; from = (from / 64 + 1) * 64) {
      const std::uint64_t bits = bits_[from / 64] >> from % 64;
      if (bits != 0) return std::min(end, from + std::countr_zero(bits));
    }
    return end;
  }

 private:
  /// A Switch, with its constants as words.
  struct Cases {
    std::uint32_t slot;
    absl::flat_hash_map<Word, std::vector<std::size_t>> rules;
  };

  std::vector<std::uint64_t> bits_;
  std::vector<std::uint64_t> own_;         // A bit for each rule that may be woken.
  std::vector<std::vector<Cases>> cases_;  // For each predicate.
};

}  // namespace varve
