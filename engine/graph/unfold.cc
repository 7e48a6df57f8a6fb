#include "engine/graph/unfold.h"

#include <algorithm>

namespace varve {
namespace {

using Costs = absl::InlinedVector<Cost, 1>;

/// For each node, the costs at which it is worth reaching, ascending.
std::vector<Costs> costs_within(const Block& block, const Cost& slack) {
  std::vector<Costs> costs(block.size());
  const auto offer = [&](Block::Node node, Cost cost) {
    Costs& known = costs[node];
    if (!known.empty() && cost > known.front() + slack) return;
    const auto place = std::ranges::lower_bound(known, cost);
    if (place == known.end() || *place != cost) known.insert(place, std::move(cost));
    while (known.back() > known.front() + slack) known.pop_back();
  };
  for (std::size_t i = 0; i < block.entries.size(); ++i) {
    if (block.entries[i] != Block::kNowhere) offer(block.entries[i], block.entry_sums[i].cost);
  }
  for (Block::Node node = 0; node < block.inner(); ++node) {
    for (const Cost& cost : costs[node]) {
      for (const Block::Edge& edge : block.edges_of(node))
        offer(edge.to, cost + block.labels[edge.label].price.cost);
    }
  }
  return costs;
}

}  // namespace

std::vector<std::uint32_t> unfold_by_cost(Block& block, const Cost& slack) {
  const std::vector<Costs> costs = costs_within(block, slack);
  // The pairs of a node and one of its costs are numbered in order.
  std::vector<Block::Node> first_pair = {0};
  for (const Costs& own : costs)
    first_pair.push_back(first_pair.back() + static_cast<Block::Node>(own.size()));
  const auto pair_of = [&](Block::Node node, const Cost& cost) {
    const auto place = std::ranges::lower_bound(costs[node], cost);
    return place == costs[node].end() || *place != cost
               ? Block::kNowhere
               : first_pair[node] + static_cast<Block::Node>(place - costs[node].begin());
  };
  const auto target = [&](const Cost& cost, const Block::Edge& edge) {
    return pair_of(edge.to, cost + block.labels[edge.label].price.cost);
  };

  std::vector<bool> leads_on(first_pair.back(), true);
  const auto is_kept = [&](Block::Node pair) { return pair != Block::kNowhere && leads_on[pair]; };
  for (Block::Node node = block.inner(); node-- > 0;) {
    for (std::size_t i = 0; i < costs[node].size(); ++i) {
      leads_on[first_pair[node] + i] = std::ranges::any_of(
          block.edges_of(node),
          [&](const Block::Edge& edge) { return is_kept(target(costs[node][i], edge)); });
    }
  }
  std::vector<Block::Node> numbers(leads_on.size());
  for (Block::Node pair = 0, next = 0; pair < numbers.size(); ++pair)
    numbers[pair] = leads_on[pair] ? next++ : Block::kNowhere;

  Block unfolded{.entry_sums = block.entry_sums};
  for (std::size_t i = 0; i < block.entries.size(); ++i) {
    const Block::Node pair = block.entries[i] == Block::kNowhere
                                 ? Block::kNowhere
                                 : pair_of(block.entries[i], block.entry_sums[i].cost);
    unfolded.entries.push_back(is_kept(pair) ? numbers[pair] : Block::kNowhere);
  }
  std::vector<std::uint32_t> labels(block.labels.size());
  for (Block::Node node = 0; node < block.inner(); ++node) {
    for (std::size_t i = 0; i < costs[node].size(); ++i) {
      if (!leads_on[first_pair[node] + i]) continue;
      for (const Block::Edge& edge : block.edges_of(node)) {
        const Block::Node to = target(costs[node][i], edge);
        if (!is_kept(to)) continue;
        if (edge.label != 0 && labels[edge.label] == 0) {
          labels[edge.label] = static_cast<std::uint32_t>(unfolded.labels.size());
          unfolded.labels.push_back(block.labels[edge.label]);
        }
        unfolded.edges.push_back({numbers[to], labels[edge.label]});
      }
      unfolded.moments.push_back(block.moments[node]);
      unfolded.first_edges.push_back(static_cast<std::uint32_t>(unfolded.edges.size()));
    }
  }
  std::vector<std::uint32_t> origins;
  for (std::uint32_t exit = 0; exit < block.exits; ++exit)
    origins.insert(origins.end(), costs[block.inner() + exit].size(), exit);
  unfolded.exits = static_cast<std::uint32_t>(origins.size());
  block = std::move(unfolded);
  return origins;
}

}  // namespace varve
