#pragma once

#include "engine/graph/likelihoods.h"

namespace varve {

/// In which models a fact holds.
enum Holds : std::uint8_t {
  kInSome = 1,
  kInAll = 2,
  kInSomeCheapest = 4,
  kInAllCheapest = 8,
  kInFirst = 16,
  kInLoadedInput = 32,
};

struct Verdict {
  PredicateId predicate = 0;
  std::string row;
  std::uint8_t holds = 0;
  double probability = 0;
};

/// Reads off a marked graph in which models each derived fact holds.
///
/// Every model crosses a moment by exactly one edge. So a fact is certain if all the marked edges
/// that cross its moment have it, and possible if one does. Its probability is the sum of theirs.
///
/// It goes through a range of moments in *windows*, none of which is longer than a block.
class VerdictReader {
 public:
  /// With `only`, it leaves out the other predicates. With `likelihoods`, it tells probabilities.
  VerdictReader(const Graph& graph, Moments range, std::optional<PredicateId> only = {},
                const Likelihoods* likelihoods = nullptr);

  bool next();
  Moments window() const { return window_; }
  /// Of all the window's possible facts, sorted.
  std::span<const Verdict> verdicts() const { return verdicts_; }

  struct TimedVerdict {
    Moment at;
    Verdict verdict;
  };

 private:
  /// A block that some model passes through.
  struct Crossed {
    Moments span;
    const BlockRecord* record;
    std::uint8_t marks = 0;
    std::vector<TimedVerdict> verdicts;
  };

  void combine();

  const Graph& graph_;
  Moment end_;
  std::optional<PredicateId> only_;
  const Likelihoods* likelihoods_;
  std::vector<Crossed> ahead_;  // The last begins first.
  std::vector<Crossed> open_;
  Moments window_;
  std::vector<Verdict> verdicts_;
};

/// The same for the facts of an input that some models have added or removed. `table` is its
/// primary.
std::vector<Verdict> judge_revisions(const Graph& graph, const Outcome& outcome,
                                     PredicateId predicate, TableId table,
                                     const Likelihoods* likelihoods = nullptr);

}  // namespace varve
