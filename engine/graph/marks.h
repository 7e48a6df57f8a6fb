#pragma once

#include "engine/graph/graph.h"

namespace varve {

/// What a node or an edge leads to.
enum Mark : std::uint8_t {
  kToModel = 1,     ///< Some model passes through it.
  kToCheapest = 2,  ///< One of the cheapest does.
  kToFirst = 4,     ///< One of the likeliest of those, in the first model's variant.
};

/// The marks of a block's nodes and edges, which follow from those of its exits.
class MarkedBlock {
 public:
  MarkedBlock(std::shared_ptr<const Block> block, std::string_view exit_marks, bool is_by_cost);

  const Block& block() const { return *block_; }
  std::uint8_t of_entry(std::size_t entry) const;
  std::uint8_t of_edge(Block::Node from, const Block::Edge& edge) const {
    return passed_back(is_by_cost_ ? &block_->sums()[from] : nullptr,
                       block_->labels[edge.label].price, edge.to);
  }
  /// The edge that the first model takes, if it passes through the node.
  const Block::Edge& first_edge(Block::Node from) const;

 private:
  /// The marks of a node that the paths with those sums keep, if they come to it at that price.
  std::uint8_t passed_back(const Sums* from, const Price& price, Block::Node to) const;

  std::shared_ptr<const Block> block_;
  bool is_by_cost_;
  std::vector<std::uint8_t> nodes_;
};

/// Brings the marks in the directory up to date, and adds to GraphRecord::untallied the blocks in
/// which they change. It reads only those: new facts mostly close paths that parted not long ago.
void update_marks(Graph& graph, const Outcome& outcome);

}  // namespace varve
