#include "engine/graph/checksum.h"

#include <absl/hash/hash.h>

namespace varve {
namespace {

constexpr std::uint64_t kPrime = (std::uint64_t{1} << 61) - 1;

using Checksums = std::vector<std::uint64_t>;

void multiply_by(std::uint64_t& product, std::uint64_t factor) {
  product = static_cast<std::uint64_t>(__uint128_t{product} * factor % kPrime);
}

void add_checksums(Checksums& sums, const Checksums& more) {
  sums.resize(more.size());
  for (std::size_t i = 0; i < sums.size(); ++i) sums[i] = (sums[i] + more[i]) % kPrime;
}

std::vector<Checksums> checksums_at_exits(const Block& block,
                                          const std::vector<Checksums>& entries) {
  std::vector<Checksums> nodes(block.size());
  for (std::size_t i = 0; i < block.entries.size(); ++i) {
    if (block.entries[i] != Block::kNowhere) add_checksums(nodes[block.entries[i]], entries.at(i));
  }
  for (Block::Node node = 0; node < block.inner(); ++node) {
    for (const Block::Edge& edge : block.edges_of(node)) {
      Checksums sums = nodes[node];
      block.labels[edge.label].for_each_fact([&](PredicateId p, std::string_view slots) {
        const std::uint64_t hash = absl::HashOf(p, row_at(block.moments[node], slots));
        multiply_by(sums.at(p), hash);
        multiply_by(sums.back(), hash);
      });
      add_checksums(nodes[edge.to], sums);
    }
  }
  return {nodes.begin() + block.inner(), nodes.end()};
}

}  // namespace

std::vector<std::uint64_t> checksums_of(const Graph& graph, const std::function<void()>& poll) {
  Checksums all;
  const Outcome outcome(graph);
  for (const Outcome::Part& part : outcome.parts) {
    Checksums start(graph.program().predicates.size() + 1, 1);
    const Amendment input = graph.amendment(part.variant);
    for (const std::set<StoredFact>* facts : {&input.added, &input.removed}) {
      for (const StoredFact& fact : *facts)
        multiply_by(start.back(), absl::HashOf(fact.second, facts == &input.added));
    }
    std::vector<Checksums> sums = {start};
    for (const BlockPlace place : graph.chain(part.variant)) {
      poll();
      sums = checksums_at_exits(*graph.load(graph.at(place)), sums);
    }
    for (std::size_t exit = 0; exit < sums.size(); ++exit) {
      if (graph.ends_at(part.variant, exit)) add_checksums(all, sums[exit]);
    }
  }
  return all;
}

}  // namespace varve
