#pragma once

#include "engine/graph/graph.h"

namespace varve {

/// The backward half of the forward-backward algorithm, on a marked graph. The blocks have the
/// forward half in their sums.
///
/// A new fact changes every earlier probability, so none is stored. This goes back from the end
/// only as far as it is asked to.
class Likelihoods {
 public:
  /// It covers the blocks that end after `from`. With `only_cheapest` no other model counts. Those
  /// that do must have some weight.
  Likelihoods(const Graph& graph, const Outcome& outcome, bool only_cheapest, Moment from);

  /// For each edge of a block that some model passes, the probability that the model takes it.
  std::vector<double> of_edges(const BlockRecord& record) const;
  /// The probability of a variant's models.
  double of_part(const Outcome::Part& part) const;

 private:
  /// For each entry, what the weight of the paths to it is to be multiplied by, to give the
  /// probability of the models that pass there. `visit` gets the same for each edge that counts.
  std::vector<Magnitude> go_back(const BlockRecord& record, const auto& visit) const;

  const Graph& graph_;
  const Outcome& outcome_;
  Magnitude Sums::*weight_;
  std::uint8_t mark_;
  std::map<BlockId, std::vector<Magnitude>> exits_;
};

}  // namespace varve
