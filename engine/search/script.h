#pragma once

#include <algorithm>
#include <vector>

#include "storage/records/records.h"

/// A script is the decisions of one moment, in the order in which they were met. Replaying it
/// rebuilds a candidate, so an untried way is stored as a script and never as facts.
namespace varve {

using Script = std::vector<Decision>;

inline std::size_t count_open_decisions(const Script& script) {
  return std::ranges::count(script, Decision::FirstOfOpen);
}

inline bool has_open_decision(const Script& script) { return count_open_decisions(script) > 0; }

/// Turns the script back to its last open decision and takes the second way there. If it has none,
/// empties it and returns false.
inline bool take_second_way(Script& script) {
  while (!script.empty() && script.back() != Decision::FirstOfOpen) script.pop_back();
  if (!script.empty()) script.back() = Decision::Second;
  return !script.empty();
}

}  // namespace varve
