#pragma once

#include <deque>
#include <memory>
#include <optional>

#include "engine/graph/block.h"
#include "storage/store/store.h"

namespace varve {

/// Where a block lies: among the own blocks of a variant.
struct BlockPlace {
  VariantId variant = 0;
  std::size_t index = 0;
};

/// The paths of one entity. Each model is exactly one of them.
///
/// Each variant of the input has a chain of blocks, of which it may share the first with others.
/// Only the directory is in memory. Blocks are read as they are needed, and the last few are kept.
class Graph {
 public:
  /// `program` is the search's. Both must outlive the graph.
  Graph(const CheckedProgram& program, const StoreView& store) : program_(program), store_(store) {}
  /// An empty record stands for a graph that has only the loaded input, and no block yet.
  void adopt(GraphRecord adopted);

  const CheckedProgram& program() const { return program_; }
  VariantRecord& variant(VariantId id);
  const VariantRecord& variant(VariantId id) const { return const_cast<Graph&>(*this).variant(id); }
  BlockRecord& at(BlockPlace place) { return variant(place.variant).blocks.at(place.index); }
  const BlockRecord& at(BlockPlace place) const {
    return variant(place.variant).blocks.at(place.index);
  }
  /// `place` may be just past the variant's own blocks.
  std::optional<BlockPlace> before(BlockPlace place) const;
  std::vector<BlockPlace> chain(VariantId id) const;
  /// What sets a variant apart from the loaded input.
  Amendment amendment(VariantId id) const;
  /// A moment that no path has computed, nor any later one.
  Moment reach() const;

  /// The block must have an exit.
  std::shared_ptr<const Block> load(const BlockRecord& stored) const;
  /// These take the store that the graph reads, and note that the overlays are out of date there.
  void save(BlockRecord& stored, Block block, Store& store);
  void erase(const BlockRecord& stored, Store& store);
  /// Erases a variant's own blocks from that one on.
  void truncate(BlockPlace place, Store& store);

  /// The product of the scales of a variant's chain, through the block of `last`, with the price
  /// of its input.
  Sums scale(VariantId id, Moment last = kAfterAll) const;
  Sums input_price(VariantId id) const;
  /// Whether the paths to that exit of the variant's last block count.
  bool ends_at(VariantId id, std::size_t exit) const {
    const std::string& dear = variant(id).dear_exits;
    return dear.empty() || dear.at(exit) == 0;
  }
  /// Of those paths.
  Sums total(VariantId id) const;

  GraphRecord record;

 private:
  void remember(BlockId id, std::shared_ptr<const Block> block) const;

  const CheckedProgram& program_;
  const StoreView& store_;
  mutable std::deque<std::pair<BlockId, std::shared_ptr<const Block>>> recent_;
};

/// Keeps the ranges sorted and apart.
void add_moments(std::vector<Moments>& ranges, Moments more);

/// The paths of a graph that count as its models.
struct Outcome {
  struct Part {
    VariantId variant = 0;
    Sums sums;
  };

  explicit Outcome(const Graph& graph);
  Outcome() = default;

  /// The variants that have any, in the order in which they were asked for.
  std::vector<Part> parts;
  Sums sums;
  /// Whether costs or weights order the models, as they do once the search is complete.
  bool is_by_cost = false;
  /// With no model yet, the paths of one variant that have come as far as this stand in for them.
  Moment provisional_until = kAfterAll;

  bool is_cheapest(const Sums& some) const { return !is_by_cost || some.cost == sums.cost; }
  /// That of the first model. There must be one.
  VariantId first_variant() const;
};

}  // namespace varve
