#include "engine/graph/verdicts.h"

#include <algorithm>
#include <set>

#include "engine/graph/marks.h"

namespace varve {
namespace {

/// Numbers of edges, or of blocks.
struct Votes {
  std::int64_t models = 0;
  std::int64_t cheapest = 0;
  bool has_first = false;

  void add(std::uint8_t marks, int sign = 1) {
    models += (marks & kToModel) != 0 ? sign : 0;
    cheapest += (marks & kToCheapest) != 0 ? sign : 0;
  }
  void operator+=(const Votes& more) {
    models += more.models;
    cheapest += more.cheapest;
    has_first |= more.has_first;
  }
  std::uint8_t out_of(const Votes& all) const {
    return (models == all.models ? kInAll : 0) |
           (cheapest > 0 && cheapest == all.cheapest ? kInAllCheapest : 0);
  }
};

struct TimedVerdict {
  Moment at;
  Verdict verdict;
};

/// The verdicts by the models that pass through one block, in the order of their moments.
class BlockJudge {
 public:
  BlockJudge(const Graph& graph, const BlockRecord& record)
      : marked_(graph.load(record), record.exit_marks, graph.record.is_marked_by_cost),
        block_(marked_.block()),
        arriving_(block_.size()),
        first_(record.first_entry < 0 ? Block::kNowhere : block_.entries.at(record.first_entry)) {}

  std::vector<TimedVerdict> judge() {
    for (std::size_t i = 0; i < block_.entries.size(); ++i)
      cross(block_.entries[i], marked_.of_entry(i));
    for (Block::Node node = 0; node < block_.inner();) {
      const Moment moment = block_.moments[node];
      for (; node < block_.inner() && block_.moments[node] == moment; ++node) leave(node);
      conclude(moment);
    }
    return std::move(verdicts_);
  }

 private:
  void cross(Block::Node to, std::uint8_t marks) {
    if (marks == 0) return;
    crossing_.add(marks);
    arriving_[to].add(marks);
  }

  void leave(Block::Node node) {
    crossing_.models -= arriving_[node].models;
    crossing_.cheapest -= arriving_[node].cheapest;
    const Block::Edge* first = node == first_ ? &marked_.first_edge(node) : nullptr;
    if (first != nullptr) first_ = first->to;
    for (const Block::Edge& edge : block_.edges_of(node)) {
      const std::uint8_t marks = marked_.of_edge(node, edge);
      cross(edge.to, marks);
      if (marks == 0 || edge.label == 0) continue;
      Votes& votes = labels_[edge.label];
      votes.add(marks);
      votes.has_first |= &edge == first;
    }
  }

  void conclude(Moment moment) {
    std::map<std::pair<PredicateId, std::string_view>, Votes> facts;
    for (const auto& [label, votes] : labels_) {
      block_.labels[label].for_each_fact(
          [&, &votes = votes](PredicateId p, std::string_view slots) {
            facts[{p, slots}] += votes;
          });
    }
    labels_.clear();
    for (const auto& [fact, votes] : facts) {
      const int holds = kInSome | votes.out_of(crossing_) |
                        (votes.cheapest > 0 ? kInSomeCheapest : 0) |
                        (votes.has_first ? kInFirst : 0);
      verdicts_.push_back(
          {moment, {fact.first, row_at(moment, fact.second), static_cast<std::uint8_t>(holds)}});
    }
  }

  MarkedBlock marked_;
  const Block& block_;
  std::vector<Votes> arriving_;  // For each node.
  Votes crossing_;
  Block::Node first_;  // The next node of the first model.
  std::map<std::uint32_t, Votes> labels_;
  std::vector<TimedVerdict> verdicts_;
};

/// A block that some model passes through.
struct Crossed {
  Moments span;
  const BlockRecord* record;
  std::uint8_t marks = 0;
  std::vector<TimedVerdict> verdicts;
};

std::vector<Crossed> crossed_blocks(const Graph& graph, Moments range) {
  std::vector<Crossed> blocks;
  for (const auto& [id, variant] : graph.record.variants) {
    for (const BlockRecord& block : variant.blocks) {
      Crossed crossed{{block.from, &block == &variant.blocks.back() ? kAfterAll : block.end},
                      &block};
      if (crossed.span.end <= range.from || block.from >= range.end) continue;
      for (const char marks : block.exit_marks) crossed.marks |= marks;
      if (crossed.marks != 0) blocks.push_back(std::move(crossed));
    }
  }
  std::ranges::sort(blocks, {}, &Crossed::span);
  return blocks;
}

/// Each model passes through exactly one of the blocks at any moment of the window.
std::vector<Verdict> combine(std::span<Crossed> blocks, Moments window) {
  std::vector<Verdict> all;
  Votes voters;
  for (Crossed& block : blocks) {
    voters.add(block.marks);
    for (auto next = std::ranges::lower_bound(block.verdicts, window.from, {}, &TimedVerdict::at);
         next != block.verdicts.end() && next->at < window.end; ++next) {
      all.push_back(std::move(next->verdict));
    }
  }
  std::ranges::sort(all);
  if (blocks.size() == 1) return all;
  std::vector<Verdict> combined;
  for (auto next = all.begin(); next != all.end();) {
    Verdict& verdict = combined.emplace_back(Verdict{next->predicate, next->row});
    Votes votes;
    for (; next != all.end() && next->predicate == verdict.predicate && next->row == verdict.row;
         ++next) {
      verdict.holds |= next->holds & ~(kInAll | kInAllCheapest);
      votes += {(next->holds & kInAll) != 0 ? 1 : 0, (next->holds & kInAllCheapest) != 0 ? 1 : 0};
    }
    verdict.holds |= votes.out_of(voters);
  }
  return combined;
}

}  // namespace

void for_each_window(const Graph& graph, Moments range,
                     absl::FunctionRef<void(Moments, std::span<const Verdict>)> visit) {
  std::vector<Crossed> blocks = crossed_blocks(graph, range);
  std::vector<Crossed> open;
  auto next = blocks.begin();
  for (Moments window{range.from, range.from}; window.end < range.end;) {
    window = {window.end, range.end};
    std::erase_if(open, [&](const Crossed& block) { return block.span.end <= window.from; });
    for (; next != blocks.end() && next->span.from <= window.from; ++next) {
      next->verdicts = BlockJudge(graph, *next->record).judge();
      open.push_back(std::move(*next));
    }
    if (next != blocks.end()) window.end = std::min(window.end, next->span.from);
    for (const Crossed& block : open) window.end = std::min(window.end, block.span.end);
    visit(window, combine(open, window));
  }
}

}  // namespace varve
