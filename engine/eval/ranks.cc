#include "engine/eval/ranks.h"

#include <utility>

namespace varve {

Ranks::Id Ranks::with_total(Id tree) {
  Node& node = nodes_[tree];
  node.total = nodes_[node.left].total + node.weight + nodes_[node.right].total;
  return tree;
}

Ranks::Id Ranks::join(Id left, Id right) {
  if (left == 0 || right == 0) return left + right;
  if (goes_over(left, right)) {
    nodes_[left].right = join(nodes_[left].right, right);
    return with_total(left);
  }
  nodes_[right].left = join(left, nodes_[right].left);
  return with_total(right);
}

Ranks::Id Ranks::add(Id tree, Word key, std::int64_t rows, __int128_t weight) {
  if (tree == 0) {
    if (unused_.empty()) {
      unused_.push_back(static_cast<Id>(nodes_.size()));
      nodes_.emplace_back();
    }
    tree = unused_.back();
    unused_.pop_back();
    nodes_[tree] = {.key = key};
  }
  nodes_[tree].total += weight;
  if (Node& node = nodes_[tree]; node.key == key) {
    node.weight += weight;
    node.rows += rows;
    if (node.rows != 0) return tree;
    unused_.push_back(tree);
    return join(node.left, node.right);
  }
  const auto near = key < nodes_[tree].key ? &Node::left : &Node::right;
  const auto far = key < nodes_[tree].key ? &Node::right : &Node::left;
  const Id child = add(nodes_[tree].*near, key, rows, weight);
  nodes_[tree].*near = child;
  if (child == 0 || !goes_over(child, tree)) return tree;
  nodes_[tree].*near = std::exchange(nodes_[child].*far, tree);
  with_total(tree);
  return with_total(child);
}

__int128_t Ranks::weight_above(Word key, bool or_at) const {
  __int128_t weight = 0;
  for (Id tree = root_; tree != 0;) {
    const Node& node = nodes_[tree];
    const bool is_above = node.key > key || (or_at && node.key == key);
    if (is_above) weight += node.total - nodes_[node.left].total;
    tree = is_above ? node.left : node.right;
  }
  return weight;
}

std::optional<Word> Ranks::least_above(Word key, bool or_at) const {
  std::optional<Word> least;
  for (Id tree = root_; tree != 0;) {
    const Node& node = nodes_[tree];
    const bool is_above = node.key > key || (or_at && node.key == key);
    if (is_above) least = node.key;
    tree = is_above ? node.left : node.right;
  }
  return least;
}

}  // namespace varve
