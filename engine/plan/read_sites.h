#pragma once

#include <functional>
#include <set>
#include <vector>

#include "engine/language/checked/differences.h"
#include "engine/language/checked/program.h"

namespace varve {

/// An atom or a comprehension, and what holds around it.
struct ReadSite {
  const Literal* literal = nullptr;
  /// The literals that each of its matches must pass: those of its body, or its `sth`.
  std::span<const Literal> beside;
  const Literal* aggregate = nullptr;  ///< The one whose body or branch it stands in.
  std::set<VariableId> bound;          ///< Before it, the rule's entity included.
  /// What holds wherever a match of it matters, and what holds whichever facts it matches.
  Differences known;
  Differences known_before;
  /// The sites that have matched by then, as indexes.
  std::vector<std::size_t> earlier;

  bool is_comprehension() const { return literal->form == Literal::Form::Comprehension; }
  /// Whether two matches with the same values count for more than one.
  bool counts() const { return aggregate != nullptr && counts_repeats(aggregate->aggregate); }
};

/// All of a rule's, in the order in which they are written.
std::vector<ReadSite> read_sites_of(const Rule& rule);

/// Each occurrence of a variable, the results of aggregates and of `choose` included.
std::vector<VariableId> mentions_in(const Literal& literal);

}  // namespace varve
