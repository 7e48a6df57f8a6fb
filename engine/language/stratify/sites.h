#pragma once

#include <algorithm>
#include <map>
#include <vector>

#include "engine/language/checked/differences.h"
#include "engine/language/checked/program.h"

namespace varve {

/// What can be proved in one body of a rule.
struct ProofScope {
  Differences facts;
  /// Bound by the comprehensions around it. Outside they are the winner's and inside any
  /// candidate's, so here nothing can be proved against a rule time that is one of them.
  std::vector<VariableId> hidden;
};

/// A timed atom of a rule's body.
struct AtomSite {
  Literal* literal = nullptr;
  Linear time;  ///< A variable of its own, if the expression is not linear.
  bool linear = true;
  std::size_t scope = 0;  ///< In which it must be bounded.
  /// Its place in the rule's body, if it is a plain atom there.
  std::optional<std::size_t> top_level;
  std::size_t position = 0;  ///< Of the top-level literal that it stands in.
};

/// The least c for which one time is provably at most c after another.
using Lead = std::optional<__int128_t>;

inline bool at_or_before(Lead lead) { return lead && *lead <= 0; }

struct TimedAtoms {
  std::vector<ProofScope> scopes;  ///< The first is that of the whole rule.
  std::vector<AtomSite> sites;     ///< In the order of the body.
  std::size_t head_scope = 0;      ///< For `some` and `one`, that of their own body.

  /// Visits each site with its lead over `time`, until `visit` returns false.
  bool for_each_lead(const Linear& time, const auto& visit) const {
    std::map<std::size_t, Differences::Bounds> bounds;
    return std::ranges::all_of(sites, [&](const AtomSite& site) {
      const ProofScope& scope = scopes[site.scope];
      if (std::ranges::count(scope.hidden, time.variable) > 0) return visit(site, Lead());
      if (!bounds.contains(site.scope)) bounds[site.scope] = scope.facts.bounds(time);
      return visit(site, bounds[site.scope].of(site.time));
    });
  }
  bool all_at_or_before(const Linear& time) const;
  /// The first plain top-level atom that all others are at or before, or null.
  const AtomSite* find_driver() const;
  /// Of an atom in a rule with this rule time, given its lead over it.
  Timing timing_of(const AtomSite& site, Lead lead, const Linear& rule_time) const;
  /// The lead of `time` over a head's time, and the other way round.
  Lead lead_over(const Head& head, const Linear& time) const;
  Lead lead_of(const Head& head, const Linear& time) const;
};

TimedAtoms find_timed_atoms(Rule& rule, const CheckedProgram& program);

}  // namespace varve
