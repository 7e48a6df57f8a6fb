#pragma once

#include <functional>

#include "engine/graph/graph.h"

namespace varve {

/// Checksums of a graph's set of models, which do not depend on how its paths are merged or cut
/// into blocks. There is one for each predicate's facts, and a last one for all facts together.
///
/// Each is the sum, over all paths, of the product of the hashes of their facts, modulo a prime. So
/// it takes one pass, as counting them does.
std::vector<std::uint64_t> checksums_of(const Graph& graph, const std::function<void()>& poll);

}  // namespace varve
