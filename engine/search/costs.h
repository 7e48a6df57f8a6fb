#pragma once

#include "engine/state/forest.h"
#include "engine/state/reader.h"

namespace varve {

/// Gives each model of a finished search its cost under `minimize`, if some model has none. What
/// several models share is read once. Throws Error::Kind::Evaluation if a sum is out of range.
void assign_costs(Forest& forest);

/// As Model::cost.
std::vector<Value> cost_of(const Reader& reader, std::size_t model);

}  // namespace varve
