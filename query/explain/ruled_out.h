#pragma once

#include "query/explain/fate.h"
#include "query/explain/outline.h"

/// The parts of an answer that tell what ruled explanations out. Each is a tree whose root is at
/// `level`, or is empty if there is nothing to tell. No reader here combines entities.
namespace varve {

/// For a pattern that has no match in `model`. `is_possible` says whether it has one in another.
Outline outline_ruled_out(FateFinder& finder, const Reader& reader, std::size_t model,
                          const FactPattern& pattern, bool is_possible, std::size_t level);

/// The same without a model to go by. It is empty unless candidates had a match, and no model has.
Outline outline_ruled_out_of_all(FateFinder& finder, const Reader& reader,
                                 const FactPattern& pattern, std::size_t level);

/// For a reader that has no model.
Outline outline_no_model(FateFinder& finder, const Reader& reader, std::size_t level);

}  // namespace varve
