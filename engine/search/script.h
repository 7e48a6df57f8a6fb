#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace varve {

/// Which way a candidate went where it could go two.
enum class Decision : std::uint8_t {
  FirstOfOpen,  ///< The first way, and nobody has tried the second.
  First,
  Second,
};

/// A script is the decisions of one moment, in the order in which they were met. Replaying it from
/// a state rebuilds a candidate, so an untried way is stored as a script and never as facts.
using Script = std::vector<Decision>;

/// Turns the script back to its last open decision and takes the second way there. If it has none,
/// empties it and returns false.
inline bool take_second_way(Script& script) {
  while (!script.empty() && script.back() != Decision::FirstOfOpen) script.pop_back();
  if (!script.empty()) script.back() = Decision::Second;
  return !script.empty();
}

}  // namespace varve
