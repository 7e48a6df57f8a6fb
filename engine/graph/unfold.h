#pragma once

#include "engine/graph/block.h"

namespace varve {

/// Leaves only the paths that can be among the models under `within`.
///
/// A path that is dearer than another to the same node by more than `slack` stays so, whatever
/// facts come. The others get a node for each of their costs, so that all paths to one node cost
/// the same, and the models are simply the paths to the exits that are cheap enough.
///
/// Returns, for each new exit, the old one that it comes from. They ascend in that, and then in
/// cost.
std::vector<std::uint32_t> unfold_by_cost(Block& block, const Cost& slack);

}  // namespace varve
