#include "engine/graph/ranking.h"

#include <algorithm>

#include "storage/base/assert.h"
#include "varve/error.h"

namespace varve {
namespace {

std::uint64_t saturated_sum(std::uint64_t a, std::uint64_t b) {
  return a + std::min(b, UINT64_MAX - a);
}

}  // namespace

Ranking::Ranking(const Graph& graph, const Outcome& outcome, std::uint64_t wanted,
                 std::size_t memory, std::function<void()> poll, std::optional<Condition> condition)
    : graph_(graph),
      is_by_cost_(outcome.is_by_cost),
      wanted_(wanted),
      memory_(memory),
      poll_(std::move(poll)),
      condition_(std::move(condition)) {
  for (const Outcome::Part& part : outcome.parts) {
    Chain& chain =
        chains_.emplace_back(Chain{.variant = part.variant, .places = graph.chain(part.variant)});
    if (const Sums input = graph.input_price(part.variant); is_by_cost_)
      chain.offset = rank_of(graph.program(), input.cost, input.surprisal);
    for (const Level& level : count_backward(chains_.size() - 1))
      groups_.push_back({level.cost + chain.offset, chains_.size() - 1, level.paths});
  }
  std::ranges::stable_sort(groups_, {}, &Group::cost);
  std::uint64_t last = 0;
  for (Group& group : groups_) {
    group.first = saturated_sum(last, 1);
    group.last = last = saturated_sum(last, group.paths);
  }
}

Ranking::Levels Ranking::count_backward(std::size_t number) {
  Chain& chain = chains_[number];
  chain.exits.resize(chain.places.size());
  const std::size_t parts = condition_ ? 2 : 1;
  const std::size_t exits = graph_.at(chain.places.back()).exits;
  std::vector<Levels> levels(parts * exits);
  for (std::size_t exit = 0; exit < exits; ++exit) {
    if (graph_.ends_at(chain.variant, exit)) levels[parts * (exit + 1) - 1] = {{0, 1}};
  }
  for (std::size_t position = chain.places.size(); position-- > 0;) {
    chain.exits[position] = std::exchange(levels, {});
    const std::shared_ptr<const Counted> block = counted(number, position);
    for (const Block::Node entry : block->block->entries)
      levels.push_back(entry != Block::kNowhere ? block->nodes[entry] : Levels());
  }
  return levels.at(0);
}

std::shared_ptr<const Ranking::Counted> Ranking::counted(std::size_t number, std::size_t position) {
  if (const auto known = kept_.find({number, position}); known != kept_.end()) return known->second;
  poll_();
  const Chain& chain = chains_[number];
  const auto result =
      std::make_shared<Counted>(Counted{graph_.load(graph_.at(chain.places[position]))});
  if (condition_) result->block = std::make_shared<Block>(split_by(*result->block, *condition_));
  const Block& block = *result->block;
  if (chain.exits[position].size() != block.exits)
    throw_damaged("two blocks of paths do not fit together");
  for (const Label& label : block.labels)
    result->labels.push_back(rank_of(graph_.program(), label.price.cost, label.price.surprisal));
  std::vector<Levels>& nodes = result->nodes;
  nodes.resize(block.inner());
  nodes.insert(nodes.end(), chain.exits[position].begin(), chain.exits[position].end());
  std::size_t bytes = block.edges.size() * sizeof(Block::Edge);
  for (Block::Node node = block.inner(); node-- > 0;) {
    for (const Block::Edge& edge : block.edges_of(node))
      merge(nodes[node], nodes[edge.to], cost_of(*result, edge));
    bytes += (nodes[node].capacity() + 2) * sizeof(Level);
    if (bytes / 4 > std::max(memory_, std::size_t{64} << 20) && nodes[node].size() > 1) {
      throw Error(Error::Kind::Limit,
                  "the models up to that number have too many different costs to be ranked in "
                  "memory; ask for a lower number, or raise --memory");
    }
  }
  if (kept_bytes_ + bytes <= memory_) {
    kept_bytes_ += bytes;
    kept_[{number, position}] = result;
  }
  return result;
}

// A path that has `wanted_` cheaper ones beside it from some node on is not among those wanted.
void Ranking::merge(Levels& into, const Levels& more, const Cost& edge) const {
  auto place = into.begin();
  for (const Level& level : more) {
    Cost cost = level.cost + edge;
    while (place != into.end() && place->cost < cost) ++place;
    if (place == into.end() || place->cost != cost) place = into.insert(place, {std::move(cost)});
    place->paths = saturated_sum(place->paths, level.paths);
  }
  std::size_t kept = 0;
  for (std::uint64_t paths = 0; kept < into.size() && paths < wanted_; ++kept)
    paths = saturated_sum(paths, into[kept].paths);
  into.resize(kept);
}

const Ranking::Group& Ranking::group_of(std::uint64_t model) const {
  VARVE_ASSERT(model >= 1 && model <= size());
  return *std::ranges::lower_bound(groups_, model, {}, &Group::last);
}

std::uint64_t Ranking::paths_through(const Counted& counted, const Block::Edge& edge,
                                     const Cost& cost) const {
  const Levels& levels = counted.nodes[edge.to];
  const Cost rest = cost - cost_of(counted, edge);
  const auto level = std::ranges::lower_bound(levels, rest, {}, &Level::cost);
  return level != levels.end() && level->cost == rest ? level->paths : 0;
}

Ranking::Walk::Walk(Ranking& ranking, std::uint64_t model) : ranking_(&ranking) {
  const Group& group = ranking.group_of(model);
  chain_ = group.chain;
  cost_ = group.cost - ranking.chains_[chain_].offset;
  before_ = model - group.first;
  counted_ = ranking.counted(chain_, 0);
  node_ = counted_->block->entries[0];
}

bool Ranking::Walk::next() {
  while (node_ >= counted_->block->inner()) {
    if (position_ + 1 == ranking_->chains_[chain_].places.size()) return false;
    const Block::Node exit = node_ - counted_->block->inner();
    counted_ = ranking_->counted(chain_, ++position_);
    node_ = counted_->block->entries[exit];
  }
  from_ = node_;
  for (way_ = 0;; ++way_) {
    VARVE_ASSERT(way_ < counted_->block->edges_of(from_).size());
    const std::uint64_t paths = ranking_->paths_through(*counted_, edge(), cost_);
    if (before_ < paths) break;
    before_ -= paths;
  }
  cost_ -= ranking_->cost_of(*counted_, edge());
  node_ = edge().to;
  return true;
}

std::optional<std::uint64_t> Ranking::number_of(Ranking& other, std::uint64_t model) {
  VARVE_ASSERT(!condition_);
  const auto group = std::ranges::find_if(groups_, [&](const Group& own) {
    return chains_[own.chain].variant == other.variant_of(model) && own.cost == other.rank(model);
  });
  if (group == groups_.end()) return std::nullopt;
  std::uint64_t number = group->first;
  std::shared_ptr<const Counted> block;
  std::size_t position = SIZE_MAX;
  Walk walk(other, model);
  for (Cost cost = walk.cost_; number <= wanted_ && number < UINT64_MAX && walk.next();
       cost = walk.cost_) {
    if (std::exchange(position, walk.position_) != walk.position_)
      block = counted(group->chain, position);
    const Block::Node from = other.condition_ ? walk.from_ / 2 : walk.from_;
    for (const Block::Edge& earlier : block->block->edges_of(from).first(walk.way_))
      number = saturated_sum(number, paths_through(*block, earlier, cost));
  }
  return number <= wanted_ && number < UINT64_MAX ? std::optional(number) : std::nullopt;
}

SplitSums sum_where(const Graph& graph, const Outcome& outcome, const Condition& condition,
                    const std::function<void()>& poll) {
  SplitSums all;
  for (const Outcome::Part& part : outcome.parts) {
    const std::vector<BlockPlace> chain = graph.chain(part.variant);
    const Sums scale = graph.scale(part.variant, condition.during.from);
    std::vector<Sums> sums;
    for (const BlockPlace& place : chain) {
      const BlockRecord& record = graph.at(place);
      if (record.end <= condition.during.from && &place != &chain.back()) continue;
      poll();
      const Block block = split_by(*graph.load(record), condition);
      sums = block.sum_forward(sums.empty() ? block.entry_sums : sums);
      sums.erase(sums.begin(), sums.begin() + block.inner());
    }
    for (std::size_t exit = 0; exit < sums.size(); ++exit) {
      if (graph.ends_at(part.variant, exit / 2))
        (exit % 2 == 1 ? all.with : all.without).add(sums[exit] * scale);
    }
  }
  return all;
}

}  // namespace varve
