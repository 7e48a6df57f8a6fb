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
  double probability = 0;

  void add(std::uint8_t marks, int sign = 1) {
    models += (marks & kToModel) != 0 ? sign : 0;
    cheapest += (marks & kToCheapest) != 0 ? sign : 0;
  }
  void operator+=(const Votes& more) {
    models += more.models;
    cheapest += more.cheapest;
    has_first |= more.has_first;
    probability += more.probability;
  }
  std::uint8_t out_of(const Votes& all) const {
    return (models == all.models ? kInAll : 0) |
           (cheapest > 0 && cheapest == all.cheapest ? kInAllCheapest : 0);
  }
};

using TimedVerdict = VerdictReader::TimedVerdict;

/// The verdicts by the models that pass through one block, in the order of their moments.
class BlockJudge {
 public:
  BlockJudge(const Graph& graph, const BlockRecord& record, std::optional<PredicateId> only,
             const Likelihoods* likelihoods)
      : marked_(graph.load(record), record.exit_marks, graph.record.is_marked_by_cost),
        block_(marked_.block()),
        arriving_(block_.size()),
        first_(record.first_entry < 0 ? Block::kNowhere : block_.entries.at(record.first_entry)),
        probabilities_(likelihoods != nullptr ? likelihoods->of_edges(record)
                                              : std::vector<double>()),
        facts_of_(block_.labels.size()) {
    std::map<std::pair<PredicateId, std::string_view>, std::vector<std::size_t>> labels_with;
    for (std::size_t label = 0; label < facts_of_.size(); ++label) {
      block_.labels[label].for_each_fact([&](PredicateId p, std::string_view slots) {
        if (only.value_or(p) == p) labels_with[{p, slots}].push_back(label);
      });
    }
    for (const auto& [fact, labels] : labels_with) {
      for (const std::size_t label : labels) facts_of_[label].push_back(facts_.size());
      facts_.push_back({fact.first, fact.second});
    }
  }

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
      if (marks == 0) continue;
      Votes votes{
          .has_first = &edge == first,
          .probability = probabilities_.empty() ? 0 : probabilities_[&edge - block_.edges.data()]};
      votes.add(marks);
      for (const std::size_t fact : facts_of_[edge.label]) {
        if (facts_[fact].votes.models == 0) voted_.push_back(fact);
        facts_[fact].votes += votes;
      }
    }
  }

  void conclude(Moment moment) {
    std::ranges::sort(voted_);
    for (const std::size_t number : voted_) {
      Fact& fact = facts_[number];
      const Votes votes = std::exchange(fact.votes, {});
      const int holds = kInSome | votes.out_of(crossing_) |
                        (votes.cheapest > 0 ? kInSomeCheapest : 0) |
                        (votes.has_first ? kInFirst : 0);
      verdicts_.push_back({moment,
                           {fact.predicate, row_at(moment, fact.slots),
                            static_cast<std::uint8_t>(holds), votes.probability}});
    }
    voted_.clear();
  }

  struct Fact {
    PredicateId predicate;
    std::string_view slots;
    Votes votes;  ///< At the current moment.
  };

  MarkedBlock marked_;
  const Block& block_;
  std::vector<Votes> arriving_;  // For each node.
  Votes crossing_;
  Block::Node first_;                  // The next node of the first model.
  std::vector<double> probabilities_;  // For each edge, if they are asked for.
  std::vector<Fact> facts_;            // Of all labels, sorted.
  std::vector<absl::InlinedVector<std::size_t, 4>> facts_of_;  // For each label.
  std::vector<std::size_t> voted_;
  std::vector<TimedVerdict> verdicts_;
};

}  // namespace

VerdictReader::VerdictReader(const Graph& graph, Moments range, std::optional<PredicateId> only,
                             const Likelihoods* likelihoods)
    : graph_(graph),
      end_(range.end),
      only_(only),
      likelihoods_(likelihoods),
      window_{range.from, range.from} {
  for (const auto& [id, variant] : graph.record.variants) {
    for (const BlockRecord& block : variant.blocks) {
      Crossed crossed{{block.from, &block == &variant.blocks.back() ? kAfterAll : block.end},
                      &block};
      if (crossed.span.end <= range.from || block.from >= range.end) continue;
      for (const char marks : block.exit_marks) crossed.marks |= marks;
      if (crossed.marks != 0) ahead_.push_back(std::move(crossed));
    }
  }
  std::ranges::sort(ahead_, std::greater(), &Crossed::span);
}

bool VerdictReader::next() {
  if (window_.end >= end_) return false;
  window_ = {window_.end, end_};
  std::erase_if(open_, [&](const Crossed& block) { return block.span.end <= window_.from; });
  for (; !ahead_.empty() && ahead_.back().span.from <= window_.from; ahead_.pop_back()) {
    Crossed& block = open_.emplace_back(std::move(ahead_.back()));
    block.verdicts = BlockJudge(graph_, *block.record, only_, likelihoods_).judge();
  }
  if (!ahead_.empty()) window_.end = std::min(window_.end, ahead_.back().span.from);
  for (const Crossed& block : open_) window_.end = std::min(window_.end, block.span.end);
  combine();
  return true;
}

/// Each model passes through exactly one of the open blocks at any moment of the window.
void VerdictReader::combine() {
  verdicts_.clear();
  Votes voters;
  for (Crossed& block : open_) {
    voters.add(block.marks);
    for (auto next = std::ranges::lower_bound(block.verdicts, window_.from, {}, &TimedVerdict::at);
         next != block.verdicts.end() && next->at < window_.end; ++next) {
      verdicts_.push_back(std::move(next->verdict));
    }
  }
  if (open_.size() == 1) return void(std::ranges::stable_sort(verdicts_, {}, &Verdict::predicate));
  std::vector<Verdict> all = std::exchange(verdicts_, {});
  std::ranges::sort(
      all, {}, [](const Verdict& verdict) { return std::tie(verdict.predicate, verdict.row); });
  for (auto next = all.begin(); next != all.end();) {
    Verdict& verdict = verdicts_.emplace_back(Verdict{next->predicate, next->row});
    Votes votes;
    for (; next != all.end() && next->predicate == verdict.predicate && next->row == verdict.row;
         ++next) {
      verdict.holds |= next->holds & ~(kInAll | kInAllCheapest);
      verdict.probability += next->probability;
      votes += {(next->holds & kInAll) != 0 ? 1 : 0, (next->holds & kInAllCheapest) != 0 ? 1 : 0};
    }
    verdict.holds |= votes.out_of(voters);
  }
}

std::vector<Verdict> judge_revisions(const Graph& graph, const Outcome& outcome,
                                     PredicateId predicate, TableId table,
                                     const Likelihoods* likelihoods) {
  // Of the variants that have changed a fact.
  struct Changers {
    bool removes = false;
    std::size_t all = 0;
    std::size_t cheapest = 0;
    bool has_first = false;
    double probability = 0;
  };
  std::map<std::string, Changers> changed;
  const VariantId first = outcome.first_variant();
  std::size_t cheapest = 0;
  for (const Outcome::Part& part : outcome.parts) {
    const std::size_t is_cheapest = outcome.is_cheapest(part.sums) ? 1 : 0;
    cheapest += is_cheapest;
    const double probability = likelihoods != nullptr ? likelihoods->of_part(part) : 0;
    const Amendment amendment = graph.amendment(part.variant);
    for (const bool removes : {false, true}) {
      for (const auto& [id, row] : facts_in(removes ? amendment.removed : amendment.added, table)) {
        Changers& by = changed[row];
        by = {removes, by.all + 1, by.cheapest + is_cheapest, by.has_first || part.variant == first,
              by.probability + probability};
      }
    }
  }
  std::vector<Verdict> verdicts;
  for (const auto& [row, by] : changed) {
    const std::size_t holders = by.removes ? outcome.parts.size() - by.all : by.all;
    const std::size_t cheapest_holders = by.removes ? cheapest - by.cheapest : by.cheapest;
    const int holds = (holders > 0 ? kInSome : 0) | (holders == outcome.parts.size() ? kInAll : 0) |
                      (cheapest_holders > 0 ? kInSomeCheapest : 0) |
                      (cheapest_holders == cheapest ? kInAllCheapest : 0) |
                      (by.has_first != by.removes ? kInFirst : 0) |
                      (by.removes ? kInLoadedInput : 0);
    verdicts.push_back({predicate, row, static_cast<std::uint8_t>(holds),
                        by.removes ? std::max(0.0, 1 - by.probability) : by.probability});
  }
  return verdicts;
}

}  // namespace varve
