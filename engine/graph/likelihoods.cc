#include "engine/graph/likelihoods.h"

#include "engine/graph/marks.h"

namespace varve {

std::vector<Magnitude> Likelihoods::go_back(const BlockRecord& record, const auto& visit) const {
  // The marks of the cheapest need the sums, which a block that is only passed through can spare.
  const MarkedBlock marked(graph_.load(record), record.exit_marks, mark_ == kToCheapest);
  const Block& block = marked.block();
  std::vector<Magnitude> nodes(block.inner());
  nodes.insert(nodes.end(), exits_.at(record.id).begin(), exits_.at(record.id).end());
  for (Block::Node node = block.inner(); node-- > 0;) {
    for (const Block::Edge& edge : block.edges_of(node)) {
      if ((marked.of_edge(node, edge) & mark_) == 0) continue;
      const Price& price = block.labels[edge.label].price;
      const Magnitude onward =
          (mark_ == kToCheapest ? price.cheapest_weight() : price.weight) * nodes[edge.to];
      nodes[node] += onward;
      visit(block, node, edge, onward);
    }
  }
  std::vector<Magnitude> entries(block.entries.size());
  for (std::size_t i = 0; i < entries.size(); ++i) {
    if ((marked.of_entry(i) & mark_) != 0) entries[i] = nodes[block.entries[i]];
  }
  return entries;
}

Likelihoods::Likelihoods(const Graph& graph, const Outcome& outcome, bool only_cheapest,
                         Moment from)
    : graph_(graph),
      outcome_(outcome),
      weight_(only_cheapest && outcome.is_by_cost ? &Sums::cheapest_weight : &Sums::weight),
      mark_(only_cheapest && outcome.is_by_cost ? kToCheapest : kToModel) {
  for (const Outcome::Part& part : outcome.parts) {
    const BlockRecord& last = graph.variant(part.variant).blocks.back();
    exits_[last.id].assign(last.exits, graph.scale(part.variant).*weight_ / outcome.sums.*weight_);
  }
  for (const auto& [id, variant] : graph.record.variants | std::views::reverse) {
    for (std::size_t index = variant.blocks.size();
         index-- > 0 && variant.blocks[index].from > from;) {
      const BlockRecord& record = variant.blocks[index];
      const std::optional<BlockPlace> before = graph.before({id, index});
      if (!before || !exits_.contains(record.id)) continue;
      const std::vector<Magnitude> entries = go_back(record, [](const auto&...) {});
      std::string_view bytes = record.scale;
      const Magnitude scale = Sums::decode(bytes).*weight_;
      std::vector<Magnitude>& exits = exits_[graph.at(*before).id];
      exits.resize(entries.size());
      for (std::size_t i = 0; i < entries.size(); ++i) exits[i] += entries[i] / scale;
    }
  }
}

std::vector<double> Likelihoods::of_edges(const BlockRecord& record) const {
  std::vector<double> edges(graph_.load(record)->edges.size());
  go_back(record, [&](const Block& block, Block::Node from, const Block::Edge& edge,
                      const Magnitude& onward) {
    edges[&edge - block.edges.data()] = (block.sums()[from].*weight_ * onward).as_double();
  });
  return edges;
}

double Likelihoods::of_part(const Outcome::Part& part) const {
  if (mark_ == kToCheapest && !outcome_.is_cheapest(part.sums)) return 0;
  return (part.sums.*weight_ / outcome_.sums.*weight_).as_double();
}

}  // namespace varve
