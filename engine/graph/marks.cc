#include "engine/graph/marks.h"

#include <algorithm>
#include <set>

#include "storage/base/assert.h"

namespace varve {
namespace {

class Marker {
 public:
  Marker(Graph& graph, const Outcome& outcome) : graph_(graph), outcome_(outcome) {}

  /// A variant shares blocks only with earlier ones, so a block's successors all come before it.
  void mark_backward() {
    const bool is_new_order =
        std::exchange(graph_.record.is_marked_by_cost, outcome_.is_by_cost) != outcome_.is_by_cost;
    const VariantId first = outcome_.parts.empty() ? kNoId : outcome_.first_variant();
    for (const Outcome::Part& part : outcome_.parts) mark_ends(part, part.variant == first);
    for (auto& [id, variant] : graph_.record.variants | std::views::reverse) {
      for (std::size_t index = variant.blocks.size(); index-- > 0;) mark({id, index}, is_new_order);
    }
  }

  void follow_first_model() {
    std::set<BlockId> passed;
    std::int32_t entry = 0;
    for (const BlockPlace place : outcome_.parts.empty() ? std::vector<BlockPlace>()
                                                         : graph_.chain(outcome_.first_variant())) {
      BlockRecord& block = graph_.at(place);
      passed.insert(block.id);
      if (block.first_entry != entry) {
        const MarkedBlock marked(graph_.load(block), block.exit_marks, outcome_.is_by_cost);
        Block::Node node = marked.block().entries.at(entry);
        while (node < marked.block().inner()) node = marked.first_edge(node).to;
        block.first_entry = entry;
        block.first_exit = static_cast<std::int32_t>(node - marked.block().inner());
        note_change(place);
      }
      entry = block.first_exit;
    }
    for (auto& [id, variant] : graph_.record.variants) {
      for (std::size_t index = 0; index < variant.blocks.size(); ++index) {
        BlockRecord& block = variant.blocks[index];
        if (block.first_entry < 0 || passed.contains(block.id)) continue;
        block.first_entry = block.first_exit = -1;
        note_change({id, index});
      }
    }
  }

 private:
  void mark_ends(const Outcome::Part& part, bool is_first) {
    const BlockRecord& last = graph_.variant(part.variant).blocks.back();
    std::string& marks = wanted_[last.id];
    marks.assign(last.exits, 0);
    const std::shared_ptr<const Block> block = graph_.load(last);
    const Sums scale = graph_.scale(part.variant);
    for (std::size_t i = 0; i < last.exits; ++i) {
      if (!graph_.ends_at(part.variant, i)) continue;
      const Sums sums = outcome_.is_by_cost ? block->exit_sums()[i] * scale : outcome_.sums;
      marks[i] = kToModel;
      if (outcome_.is_cheapest(sums))
        marks[i] |=
            kToCheapest | (is_first && sums.surprisal == outcome_.sums.surprisal ? kToFirst : 0);
    }
  }

  void mark(BlockPlace place, bool is_new_order) {
    BlockRecord& block = graph_.at(place);
    auto wanted = wanted_.extract(block.id);
    std::string marks = wanted ? std::move(wanted.mapped()) : std::string(block.exits, 0);
    if (marks != block.exit_marks || (wanted && is_new_order)) {
      block.exit_marks = std::move(marks);
      block.entry_marks.clear();
      block.first_entry = block.first_exit = -1;
      note_change(place);
      if (wanted) {
        const MarkedBlock marked(graph_.load(block), block.exit_marks, outcome_.is_by_cost);
        for (std::size_t i = 0; i < marked.block().entries.size(); ++i)
          block.entry_marks += static_cast<char>(marked.of_entry(i));
      }
    }
    const std::optional<BlockPlace> before = graph_.before(place);
    if (!before || !wanted) return;
    std::string& passed_on = wanted_[graph_.at(*before).id];
    passed_on.resize(block.entry_marks.size());
    std::ranges::transform(passed_on, block.entry_marks, passed_on.begin(), std::bit_or<char>());
  }

  /// The models that end in a block have a say at all later moments too.
  void note_change(BlockPlace place) {
    const BlockRecord& block = graph_.at(place);
    const bool is_last = place.index + 1 == graph_.variant(place.variant).blocks.size();
    add_moments(graph_.record.untallied, {block.from, is_last ? kAfterAll : block.end});
  }

  Graph& graph_;
  const Outcome& outcome_;
  std::map<BlockId, std::string> wanted_;  // The exit marks of blocks that some model passes.
};

}  // namespace

MarkedBlock::MarkedBlock(std::shared_ptr<const Block> block, std::string_view exit_marks,
                         bool is_by_cost)
    : block_(std::move(block)), is_by_cost_(is_by_cost), nodes_(block_->inner()) {
  if (exit_marks.size() != block_->exits) throw_damaged("two blocks of paths do not fit together");
  nodes_.insert(nodes_.end(), exit_marks.begin(), exit_marks.end());
  for (Block::Node node = block_->inner(); node-- > 0;) {
    for (const Block::Edge& edge : block_->edges_of(node)) nodes_[node] |= of_edge(node, edge);
  }
}

std::uint8_t MarkedBlock::passed_back(const Sums* from, const Price& price, Block::Node to) const {
  const std::uint8_t marks = nodes_[to];
  if (from == nullptr || marks <= kToModel) return marks;
  const Sums& best = block_->sums()[to];
  if (from->cost + price.cost != best.cost) return marks & kToModel;
  return from->surprisal + price.surprisal == best.surprisal ? marks : marks & ~kToFirst;
}

std::uint8_t MarkedBlock::of_entry(std::size_t entry) const {
  const Block::Node node = block_->entries[entry];
  if (node == Block::kNowhere) return 0;
  return passed_back(is_by_cost_ ? &block_->entry_sums[entry] : nullptr, {}, node);
}

const Block::Edge& MarkedBlock::first_edge(Block::Node from) const {
  const std::span<const Block::Edge> edges = block_->edges_of(from);
  const auto first = std::ranges::find_if(
      edges, [&](const Block::Edge& edge) { return (of_edge(from, edge) & kToFirst) != 0; });
  VARVE_ASSERT(first != edges.end());
  return *first;
}

void update_marks(Graph& graph, const Outcome& outcome) {
  Marker marker(graph, outcome);
  marker.mark_backward();
  marker.follow_first_model();
}

}  // namespace varve
