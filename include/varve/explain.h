#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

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
  /// For a snapshot, the model to show. Under `partition by` it counts within the fact's entity.
  std::optional<std::size_t> model;
  /// Does not fold within a recursion of one time point. The proof of a folded fact, asked for
  /// later, then never leads back to a fact above it.
  bool whole_recursions = false;
};

/// A node of a proof. Its texts are raw: they hold whatever the facts do.
struct ProofLine {
  enum class Tone { Plain, Good, Bad };

  std::size_t level = 0;  ///< Its parent is the nearest line before it with a lower one.
  std::string text;
  std::string note;                  ///< Follows the text, in brackets.
  Tone tone = Tone::Plain;           ///< Of the note.
  std::vector<std::string> details;  ///< Further lines.
  std::optional<Fact> fact;          ///< If the text is a fact that holds.
  bool folded = false;               ///< That fact has a proof, which is left out.
  /// The rule that derives the fact, and which the first detail cites. In a line without a fact,
  /// the rule that the text cites.
  std::optional<Place> rule;
};

/// How a pattern stands as a whole: a model counts if it has any fact that matches.
struct PatternVerdict {
  /// The facts that match in some model. While a search is unfinished there may be more.
  std::uint64_t facts = 0;
  bool certain = false;
  std::optional<double> probability;  ///< Under `weigh`.
};

/// For a pattern, all but `pattern` is about the matching fact that is shown, if there is one.
struct Explanation {
  bool holds = false;
  std::string text;  ///< The proof tree, or what ruled the fact out and where its rules fail.
  /// The one that it shows. 0 if that is too far back to have a number, or if there is no model.
  std::size_t model = 1;
  /// Told only for a snapshot: whether the fact holds in all its models, and in any.
  bool certain = false;
  bool possible = false;
  std::vector<ProofLine> lines;  ///< The tree of `text` as data, in the same order.
  std::string verdict;           ///< The sentences that follow the tree there.
  /// Told only for a snapshot: how many models could differ in the fact, and which of the first
  /// hundred have it. The count is SIZE_MAX if it is that or more.
  std::size_t models = 1;
  std::vector<std::size_t> holders;
  /// Likewise, under `weigh`. Nothing if the run is unfinished, or the models all weigh 0.
  std::optional<double> probability;
  std::optional<PatternVerdict> pattern;  ///< If the question had a `_`.
};

Explanation why(const Model& model, const Fact& fact, const WhyOptions& options = {});
/// In the first model that has the fact, if there is one. The text ends by saying whether the fact
/// is certain, unless the program has no entities and only one model.
Explanation why(const Snapshot& snapshot, const Fact& fact, const WhyOptions& options = {});
/// The same for a fact as text, which may have `_` for any value. It looks in all models of all
/// entities, and explains the first match of the first model that has any; if none does, how far
/// each rule gets. The text `fail` asks why there is no model.
Explanation why_matching(const Snapshot& snapshot, std::string_view pattern,
                         const WhyOptions& options = {});
/// In that model, whatever WhyOptions::model says.
Explanation why_matching(const Model& model, std::string_view pattern,
                         const WhyOptions& options = {});

/// The facts that only one of two models of a snapshot has, in time order: columns `model`, `fact`.
Result diff(const Model& a, const Model& b);

/// The tree of models, with the choice or revision at each split. Over all entities, a list of
/// those that are not settled.
std::string draw_paths(const Snapshot& snapshot, const Display& display = {});

/// A timed predicate's facts over time, with a line for each frequent value of the column `by`.
std::string draw_timeline(const Model& model, std::string_view predicate, std::string_view by = {},
                          const Display& display = {});

}  // namespace varve
