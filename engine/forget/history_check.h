#pragma once

#include <string>
#include <vector>

#include "engine/plan/plans.h"
#include "engine/state/ledger.h"

namespace varve {

/// Whether what a database has kept of its forgotten history serves another program.
///
/// It does if the old program keeps all that the new one reads, and derives that in the same way.
/// Static predicates do not count, since a change to those applies from where history begins.
struct HistoryCheck {
  /// `plans` are those of `program`.
  HistoryCheck(const Ledger& ledger, const CheckedProgram& program, const Plans& plans);

  /// A sentence for each place at which the new program would read what is forgotten.
  std::vector<std::string> gaps;
  /// The predicates that the compiler has made up, and that now mean something else.
  std::vector<std::string> redefined;
  bool has_same_entities = true;
  bool has_same_prices = true;
};

}  // namespace varve
