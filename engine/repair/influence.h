#pragma once

#include <optional>
#include <vector>

#include "engine/language/checked/program.h"

namespace varve {

/// What a changed fact can do to a rule through one atom of its body. With `s` for the fact's time
/// and `T` for the rule time:
///
///   first_late(T, O) :- late(T, O, _), not (late(S, O, _), S < T, S >= T - 6h).
///
/// The second atom fixes O, and reaches the rule times from s + 1 to s + 6h. It also has a shield:
/// once a later flight from O is late as well, this one no longer matters.
struct Influence {
  /// Another fact that hides the changed one from all rule times after its own: a later candidate
  /// of a comprehension, or a later match of a `not`. It is sought among the facts as they were. If
  /// it has changed too, its own influence reaches on from there.
  struct Shield {
    const Atom* atom = nullptr;     ///< Null for the next time point.
    std::vector<VariableId> known;  ///< Those of its variables that the changed fact gives.
    __int128_t after = 0;           ///< It lies later than s plus this.
    __int128_t reach = 0;           ///< The rule times up to its own plus this are still reached.
  };

  std::size_t rule = 0;
  const Atom* atom = nullptr;
  bool is_plain = false;  ///< More facts for it can only give the body more solutions.
  /// The top-level variables in which every solution that may differ agrees with the fact.
  std::vector<VariableId> fixes;
  /// For a timed atom, T - s lies between these.
  __int128_t least_delay = 0;
  std::optional<__int128_t> most_delay;
  /// Its own, and one from another `not` that ends the rule for good, as in "the first ever".
  std::vector<Shield> shields;
};

class Influences {
 public:
  explicit Influences(const CheckedProgram& program);

  const std::vector<Influence>& of(PredicateId predicate) const { return by_predicate_[predicate]; }
  /// How far after the rule time a rule's head can lie, if there is a limit.
  std::optional<__int128_t> most_lead(std::size_t rule) const { return most_leads_[rule]; }
  /// The same, if it always lies just so far.
  std::optional<__int128_t> exact_lead(std::size_t rule) const { return exact_leads_[rule]; }

 private:
  std::vector<Rule> rules_;  // The influences point into these copies.
  std::vector<std::vector<Influence>> by_predicate_;
  std::vector<std::optional<__int128_t>> most_leads_;
  std::vector<std::optional<__int128_t>> exact_leads_;
};

}  // namespace varve
