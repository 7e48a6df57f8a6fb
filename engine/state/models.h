#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "engine/state/forest.h"

/// Which of a forest's paths are models.
namespace varve {

/// Whether no path lags behind the input or has a way left to try.
bool is_finished(const Forest& forest);
/// The same, and under `minimize` every model has its cost.
bool is_complete(const Forest& forest);

/// The exhausted paths, or with none the open ones. They come in the order in which they were
/// found, and in a complete forest by their costs before that.
std::vector<PathId> list_models(const Forest& forest);
/// How many of those, in a complete forest, share the least cost.
std::size_t count_cheapest(const Forest& forest, const std::vector<PathId>& models);

/// A moment that no path has computed, nor any later one.
Moment reach_of(const Forest& forest);

/// Which `fail` rules closed the last candidates, at what time and with which bindings.
std::string explain_no_model(const Forest& forest);

/// A number of models, which may be beyond all integers.
struct ModelCount {
  std::uint64_t saturated = 0;  ///< UINT64_MAX if it is that or more.
  double log10 = 0;             ///< Minus infinity for none.
};

/// The product of each number raised to its count.
ModelCount multiply(const std::map<std::uint64_t, std::uint64_t>& powers);

}  // namespace varve
