#pragma once

#include <string>
#include <string_view>

#include "varve/result.h"
#include "varve/snapshot.h"

/// Questions about models. All are answered from the stored facts, so runs pay nothing for them.
namespace varve {

/// The distinct solutions of a rule body, with a column for each named variable. A body with none
/// gives one row: whether it holds.
Result ask(const Model& model, std::string_view body);

struct WhyOptions {
  std::size_t depth = 12;  ///< Deeper proofs are folded.
  bool color = false;
};

struct Explanation {
  bool holds = false;
  std::string text;  ///< The proof tree, or for each rule the first literal that fails.
};

Explanation why(const Model& model, const Fact& fact, const WhyOptions& options = {});

/// The facts that only one of two models of a snapshot has, in time order: columns `model`, `fact`.
Result diff(const Model& a, const Model& b);

/// The tree of models, with the choice or revision at each split.
std::string draw_paths(const Snapshot& snapshot, const Display& display = {});

/// A timed predicate's facts over time, with a line for each frequent value of the column `by`.
std::string draw_timeline(const Model& model, std::string_view predicate, std::string_view by = {},
                          const Display& display = {});

}  // namespace varve
