#pragma once

#include <absl/functional/function_ref.h>

#include "engine/graph/graph.h"

namespace varve {

/// In which models a fact holds.
enum Holds : std::uint8_t {
  kInSome = 1,
  kInAll = 2,
  kInSomeCheapest = 4,
  kInAllCheapest = 8,
  kInFirst = 16,
};

struct Verdict {
  PredicateId predicate = 0;
  std::string row;
  std::uint8_t holds = 0;

  auto operator<=>(const Verdict&) const = default;
};

/// Reads off a marked graph in which models each derived fact holds.
///
/// Every model crosses a moment by exactly one edge. So a fact is certain if all the marked edges
/// that cross its moment have it, and possible if one does.
///
/// It divides `range` into windows, none longer than a block, and visits them in order. A window's
/// verdicts are sorted, and are those of all its possible facts.
void for_each_window(const Graph& graph, Moments range,
                     absl::FunctionRef<void(Moments, std::span<const Verdict>)> visit);

}  // namespace varve
