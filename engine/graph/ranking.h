#pragma once

#include <functional>

#include "engine/graph/graph.h"

namespace varve {

/// Numbers the first models of a graph, and finds the path of a number.
///
/// Models are ordered by rank (price.h), then by variant, and then as the search would meet them.
/// One pass backward counts, for each node, the paths to the end at each cost. It keeps only as
/// many of the lowest costs as the wanted numbers can need. A walk forward then takes, at each
/// node, the edge whose paths include the one sought. So model N costs one pass and one path,
/// whatever N is, and with costs at most N times the pass. Within this class, a cost is such a
/// rank.
class Ranking {
  /// How many paths have one cost. Counts saturate.
  struct Level {
    Cost cost;
    std::uint64_t paths = 0;
  };
  using Levels = std::vector<Level>;  ///< Ascending.

  /// A block of a variant's chain, and the levels of its nodes.
  struct Counted {
    std::shared_ptr<const Block> block;  ///< Split by the condition, if there is one.
    std::vector<Levels> nodes;
    std::vector<Cost> labels;
  };

 public:
  /// Only the paths of the outcome that meet the `condition`, if there is one, are numbered, and of
  /// those the first `wanted`. It keeps about `memory` bytes, and calls `poll` for each block.
  Ranking(const Graph& graph, const Outcome& outcome, std::uint64_t wanted, std::size_t memory,
          std::function<void()> poll, std::optional<Condition> condition = {});

  std::uint64_t wanted() const { return wanted_; }
  /// How many it has numbered.
  std::uint64_t size() const {
    return groups_.empty() ? 0 : std::min(groups_.back().last, wanted_);
  }
  VariantId variant_of(std::uint64_t model) const { return chains_[group_of(model).chain].variant; }
  Cost rank(std::uint64_t model) const { return group_of(model).cost; }

  /// Goes along one model's path, an edge at a time.
  class Walk {
   public:
    Walk(Ranking& ranking, std::uint64_t model);

    bool next();
    Moment moment() const { return counted_->block->moments[from_]; }
    const Label& label() const { return counted_->block->labels[edge().label]; }
    bool has_choice() const { return counted_->block->edges_of(from_).size() > 1; }
    /// Which of its node's edges it is.
    std::size_t way() const { return way_; }

   private:
    friend Ranking;
    const Block::Edge& edge() const { return counted_->block->edges_of(from_)[way_]; }

    Ranking* ranking_;
    std::size_t chain_;
    std::size_t position_ = 0;
    std::shared_ptr<const Counted> counted_;
    Block::Node from_ = 0;
    Block::Node node_ = 0;
    std::size_t way_ = 0;
    Cost cost_;             // Of the rest of the path.
    std::uint64_t before_;  // The paths from `node_` that have this cost and come before it.
  };

  /// The number that this ranking, which has no condition, gives to a model of another, if it is
  /// among those wanted.
  std::optional<std::uint64_t> number_of(Ranking& other, std::uint64_t model);

 private:
  struct Chain {
    VariantId variant = 0;
    Cost offset;  ///< Of its input.
    std::vector<BlockPlace> places;
    std::vector<std::vector<Levels>> exits;  ///< For each of its blocks.
  };
  /// The models of one variant and one cost.
  struct Group {
    Cost cost;
    std::size_t chain = 0;
    std::uint64_t paths = 0;
    std::uint64_t first = 0;
    std::uint64_t last = 0;
  };

  const Group& group_of(std::uint64_t model) const;
  const Cost& cost_of(const Counted& counted, const Block::Edge& edge) const {
    return is_by_cost_ ? counted.labels[edge.label] : zero_;
  }
  Levels count_backward(std::size_t chain);
  std::shared_ptr<const Counted> counted(std::size_t chain, std::size_t position);
  void merge(Levels& into, const Levels& more, const Cost& edge) const;
  /// How many paths of that cost begin with the edge.
  std::uint64_t paths_through(const Counted& counted, const Block::Edge& edge,
                              const Cost& cost) const;

  const Graph& graph_;
  bool is_by_cost_;
  std::uint64_t wanted_;
  std::size_t memory_;
  std::function<void()> poll_;
  std::optional<Condition> condition_;
  const Cost zero_;
  std::vector<Chain> chains_;
  std::vector<Group> groups_;
  std::map<std::pair<std::size_t, std::size_t>, std::shared_ptr<const Counted>> kept_;
  std::size_t kept_bytes_ = 0;
};

/// The sums of the paths that meet a condition, and of those that do not.
struct SplitSums {
  Sums with;
  Sums without;
};
SplitSums sum_where(const Graph& graph, const Outcome& outcome, const Condition& condition,
                    const std::function<void()>& poll);

}  // namespace varve
