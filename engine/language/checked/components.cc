#include "engine/language/checked/components.h"

#include <algorithm>
#include <cstdint>

namespace varve {
namespace {

constexpr std::size_t kUnset = SIZE_MAX;

/// Tarjan's algorithm, with a stack of its own since a chain of rules may be of any length.
class Tarjan {
 public:
  explicit Tarjan(const Digraph& graph)
      : graph_(graph), order_(graph.size(), kUnset), low_(order_), component_(order_) {}

  void search_from(std::size_t root) {
    if (order_[root] == kUnset) enter(root);
    while (!path_.empty()) {
      auto& [node, edge] = path_.back();
      if (edge == graph_[node].size()) {
        leave(node);
      } else if (const std::size_t next = graph_[node][edge++]; order_[next] == kUnset) {
        enter(next);
      } else if (component_[next] == kUnset) {
        low_[node] = std::min(low_[node], order_[next]);
      }
    }
  }

  const std::vector<std::size_t>& components() const { return component_; }

 private:
  void enter(std::size_t node) {
    order_[node] = low_[node] = entered_++;
    open_.push_back(node);
    path_.emplace_back(node, 0);
  }

  void leave(std::size_t node) {
    path_.pop_back();
    if (low_[node] != order_[node]) {
      low_[path_.back().first] = std::min(low_[path_.back().first], low_[node]);
      return;
    }
    for (; component_[node] == kUnset; open_.pop_back()) component_[open_.back()] = closed_;
    ++closed_;
  }

  const Digraph& graph_;
  std::vector<std::size_t> order_;
  std::vector<std::size_t> low_;
  std::vector<std::size_t> component_;
  std::vector<std::size_t> open_;                          // Entered, and in no component yet.
  std::vector<std::pair<std::size_t, std::size_t>> path_;  // Each node with its next edge.
  std::size_t entered_ = 0;
  std::size_t closed_ = 0;
};

}  // namespace

std::vector<std::size_t> strong_components(const Digraph& graph,
                                           const std::vector<std::size_t>& roots) {
  Tarjan tarjan(graph);
  for (const std::size_t root : roots) tarjan.search_from(root);
  return tarjan.components();
}

std::vector<std::size_t> shortest_path(const Digraph& graph, std::size_t from, std::size_t to) {
  std::vector<std::size_t> parent(graph.size(), kUnset);
  std::vector<std::size_t> queue = {parent[from] = from};
  for (std::size_t i = 0; parent[to] == kUnset; ++i) {
    for (const std::size_t next : graph[queue[i]]) {
      if (parent[next] != kUnset) continue;
      parent[next] = queue[i];
      queue.push_back(next);
    }
  }
  std::vector<std::size_t> path = {to};
  while (path.back() != from) path.push_back(parent[path.back()]);
  std::ranges::reverse(path);
  return path;
}

}  // namespace varve
