// How a BlockSearch tries only the nodes that can matter under `within`.

#include <absl/cleanup/cleanup.h>

#include <queue>

#include "engine/search/block_search.h"

namespace varve {
namespace {

/// A node that has more is tried only as far as its ways are cheap enough. It may have no end of
/// them.
constexpr std::size_t kDecisionsWorthTrying = 128;

struct QueuedNode {
  Cost cost;
  Moment at;
  DraftBlock::NodeId node;
  bool goes_on = false;  ///< It is for further ways of a node that has been tried in part.

  /// Of equal costs the latest comes first, which soon finds an exit.
  bool operator<(const QueuedNode& other) const {
    const int order = cost.compare(other.cost);
    return order != 0 ? order > 0 : std::tie(at, other.node) < std::tie(other.at, node);
  }
};

}  // namespace

/// Returns false, with only some of the node's ways, if it has too many decisions.
bool BlockSearch::expand_if_small(NodeId id, Revise revise) {
  std::size_t decisions = 0;
  expand_unless(id, revise, [&] { return ++decisions > kDecisionsWorthTrying; });
  return decisions <= kDecisionsWorthTrying;
}

void BlockSearch::expand_unless(NodeId id, Revise revise, std::function<bool()> gives_up) {
  // A script cannot say which ways were given up, so no turn ends halfway.
  const MomentSearch::WholeTurn whole(moments_);
  moments_.is_too_dear = std::move(gives_up);
  const absl::Cleanup reset = [&] { moments_.is_too_dear = nullptr; };
  Node& node = draft_[id];
  absl::Cleanup start_again = [&] { node.forget_ways(); };
  while (node.kind != Node::Kind::Tried) {
    expand(id, revise);
    if (node.edges.size() > goal_.max_states) throw TooManyStates(node.at, true);
  }
  std::move(start_again).Cancel();
}

/// Finds anew the ways that cost no more than `allowance` by their last decision. Returns the least
/// that one of the others does, if there is any.
std::optional<Cost> BlockSearch::expand_within(NodeId id, const Cost& allowance, Revise revise) {
  std::optional<Cost> next;
  draft_[id].forget_ways();
  expand_unless(id, revise, [&] {
    Pricer pricer(program_);
    for (const PredicateId p : moments_.saturator().touched()) {
      const RowLog& log = settled_.facts.relations[p].log;
      for (std::size_t i = 0; i < log.size() && Pricer::slots_read(program_, p); ++i)
        pricer.add_fact(p, log[i]);
    }
    Cost cost = pricer.total().cost;
    if (cost <= allowance) return false;
    if (!next || cost < *next) next = std::move(cost);
    return true;
  });
  return next;
}

BlockSearch::End BlockSearch::try_cheapest(std::span<const Sums> entries, const Cost& slack,
                                           std::uint64_t beam, Revise revise,
                                           absl::FunctionRef<bool()> is_crowded) {
  std::vector<std::optional<Cost>> costs;
  std::priority_queue<QueuedNode> queue;
  const auto offer = [&](NodeId id, Cost cost) {
    if (id >= costs.size()) costs.resize(draft_.nodes().size());
    if (costs[id] && *costs[id] <= cost) return;
    queue.push({costs[id].emplace(std::move(cost)), draft_[id].at, id});
  };
  for (std::size_t i = 0; i < entries.size(); ++i) {
    if (draft_.entries[i] != Block::kNowhere) offer(draft_.entries[i], entries[i].cost);
  }

  std::set<NodeId> tried_in_part;
  absl::Cleanup start_those_again = [&] {
    for (const NodeId id : tried_in_part) draft_[id].forget_ways();
  };
  absl::flat_hash_map<Word, std::uint64_t> tried_at;
  std::optional<Cost> bound;
  for (std::uint64_t tried = 0;
       !queue.empty() && (!bound || queue.top().cost <= *bound || tried < beam);) {
    const QueuedNode next = queue.top();
    queue.pop();
    const Cost cost = costs[next.node].value();
    if (!next.goes_on && cost < next.cost) continue;
    Node& node = draft_[next.node];
    if (node.kind == Node::Kind::Exit) {
      if (!bound) bound = cost + slack;
      continue;
    }
    if (++tried % 64 == 0 && is_crowded()) return End::Crowded;
    if (node.kind == Node::Kind::Untried &&
        ++tried_at[static_cast<Word>(node.at)] > goal_.max_states)
      throw TooManyStates(node.at, false);
    if (node.kind == Node::Kind::Waiting) expand(next.node, revise);
    if (node.kind == Node::Kind::Untried) moments_.spend_turn();
    if (next.goes_on || (node.kind == Node::Kind::Untried && !expand_if_small(next.node, revise))) {
      tried_in_part.insert(next.node);
      const std::optional<Cost> dearer = expand_within(next.node, next.cost - cost, revise);
      dearer ? queue.push({cost + *dearer, node.at, next.node, true})
             : void(tried_in_part.erase(next.node));
    }
    for (const Block::Edge& edge : node.edges)
      offer(edge.to, cost + draft_.encoded(edge.label).price.cost);
  }
  std::move(start_those_again).Cancel();

  std::optional<Cost> set_aside;
  if (std::string_view known = record_.set_aside; !known.empty()) set_aside = decode_cost(known);
  for (; !queue.empty(); queue.pop()) {
    const QueuedNode& left = queue.top();
    Node& node = draft_[left.node];
    if (node.kind == Node::Kind::Exit || (!left.goes_on && costs[left.node] < left.cost)) continue;
    if (!set_aside || left.cost < *set_aside) set_aside = left.cost;
    node.is_visited = !left.goes_on;  // With no path, so that run() takes it for dead.
  }
  if (set_aside) encode_cost(*set_aside, record_.set_aside = "");
  return End::Finished;
}

}  // namespace varve
