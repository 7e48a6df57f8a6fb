#pragma once

#include <optional>
#include <vector>

#include "engine/language/checked/diagnostics.h"
#include "engine/language/checked/program.h"

namespace varve {

/// A key, and where each predicate has it.
struct Keying {
  std::vector<Column> columns;
  std::vector<std::vector<std::uint32_t>> slots;  ///< As Predicate::entity.
};

/// Sets Rule::entity, and gives a variable to each `_` that stands for a part of it. If the rule
/// is not provably about one entity at a time, it returns why.
///
/// Every uncertain predicate must be keyed, but for `now` and `step`.
std::optional<Diagnostic> find_entity(Rule& rule, const CheckedProgram& program,
                                      const Keying& keying, const Diagnostics& texts);

}  // namespace varve
