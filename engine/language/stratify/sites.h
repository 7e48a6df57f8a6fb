#pragma once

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
};

struct TimedAtoms {
  std::vector<ProofScope> scopes;  ///< The first is that of the whole rule.
  std::vector<AtomSite> sites;     ///< In the order of the body.
  std::size_t head_scope = 0;      ///< For `some` and `one`, that of their own body.
};

TimedAtoms find_timed_atoms(Rule& rule, const CheckedProgram& program);

}  // namespace varve
