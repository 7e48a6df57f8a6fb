#pragma once

#include <cstddef>
#include <vector>

namespace varve {

/// The successors of each node.
using Digraph = std::vector<std::vector<std::size_t>>;

/// Numbers the strongly connected components from 0, so that no edge leads to a higher number.
/// The search starts from `roots` in turn, which must hold every node.
std::vector<std::size_t> strong_components(const Digraph& graph,
                                           const std::vector<std::size_t>& roots);

/// The nodes of a shortest path, both ends included. There must be one.
std::vector<std::size_t> shortest_path(const Digraph& graph, std::size_t from, std::size_t to);

}  // namespace varve
