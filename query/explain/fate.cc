#include "query/explain/fate.h"

#include <algorithm>
#include <map>

#include "engine/search/entity_past.h"
#include "engine/search/replay.h"
#include "engine/state/entity_models.h"
#include "engine/state/progress.h"
#include "engine/state/status.h"
#include "query/explain/path_labels.h"

namespace varve {
namespace {

constexpr std::size_t kClosingsKept = 5;

auto sorted_facts(const Label& label) {
  std::vector<std::pair<PredicateId, std::string_view>> facts;
  label.for_each_fact([&](PredicateId p, std::string_view slots) { facts.emplace_back(p, slots); });
  std::ranges::sort(facts);
  return facts;
}

/// One question about the candidates of one entity. Blocks are split by its condition, so an entry
/// or exit with an odd number is for the paths that have met that.
class ClosingSearch {
 public:
  ClosingSearch(const ProgramPlan& plan, const Reader& reader, Condition condition)
      : reader_(reader),
        graph_(reader.ledger(), reader.store()),
        condition_(std::move(condition)),
        searches_begin_(
            load_entity_past(reader.ledger(), reader.store(), reader.entity().value_or("")).until) {
    graph_.adopt(reader.entity().value_or(""), reader.models()->graph().record);
    replay_.emplace(plan, graph_, reader.options());
  }

  /// Leaves only the paths that agree with the model up to the condition's time.
  void keep_to(std::size_t model) {
    Ranking::Walk walk = reader_.models()->walk(model);
    const std::vector<BlockPlace> chain = graph_.chain(reader_.models()->variant_of(model));
    Past& past = past_.emplace(Past{.before = PathLabels(reader_.options())});
    for (const BlockPlace& place : chain) {
      const bool is_there = is_not_before_condition(chain, place);
      const std::shared_ptr<const Block> block = graph_.load(graph_.at(place));
      Block::Node node = block->entries.at(past.entry);
      for (; node < block->inner() && walk.next(); node = block->edges_of(node)[walk.way()].to)
        is_there ? void(past.labels[walk.moment()] = walk.label())
                 : past.before.append(walk.moment(), walk.label());
      past.block = graph_.at(place).id;
      if (is_there) break;
      past.entry = node - block->inner();
    }
  }

  /// For a condition on derived facts. It follows the stored paths that meet it, for as long as
  /// there are any.
  void follow(VariantId variant) {
    const std::vector<BlockPlace> chain = graph_.chain(variant);
    std::vector<std::size_t> entries;
    bool is_first = true;
    for (const BlockPlace& place : chain) {
      if (!is_not_before_condition(chain, place)) continue;
      if (std::exchange(is_first, false)) entries = first_entries(place);
      const BlockRecord& record = graph_.at(place);
      if (record.from >= condition_.during.end) std::erase_if(entries, is_unmet);
      if (entries.empty()) return;
      const auto [known, is_new] = passed_.try_emplace(record.id);
      Passed& passed = known->second;
      if (is_new) {
        passed.exits = exits_from(place, entries);
        add_task(variant, place, &place == &chain.back(), entries,
                 std::ranges::all_of(passed.exits, is_unmet));
        passed.entries = std::move(entries);
      }
      entries = passed.exits;
    }
    for (const std::size_t exit : entries) {
      if (!is_unmet(exit)) note_end(variant, exit / 2);
    }
  }

  /// For a variant all of whose candidates count. What closed the last ones lies near its end.
  void take_whole(VariantId variant) {
    constexpr std::size_t kLastBlocks = 2;
    const VariantRecord& record = graph_.variant(variant);
    is_too_dear_ |= record.is_set_aside;
    if (record.is_set_aside) return;
    const std::size_t blocks = record.blocks.size();
    for (std::size_t exit = 0; exit < record.blocks.back().exits; ++exit) note_end(variant, exit);
    has_others_ |= blocks > kLastBlocks;
    for (std::size_t i = blocks - std::min(blocks, kLastBlocks); i < blocks; ++i) {
      std::vector<std::size_t> entries = all_entries({variant, i});
      for (std::size_t& entry : entries) ++entry;
      add_task(variant, {variant, i}, i + 1 == blocks, std::move(entries), i + 1 == blocks);
    }
  }

  Fate conclude(std::uint64_t& steps) {
    if (has_survivor_) return {Fate::Kind::Survived};
    std::ranges::stable_sort(tasks_, std::greater(),
                             [](const Task& task) { return std::pair(task.is_last, task.from); });
    const bool is_whole = is_too_dear_ || replay_tasks(steps);
    if (is_whole && kept_.empty() && has_missed_ && !is_too_dear_) {
      // The fact may follow later in a moment than a `fail` rule is first checked.
      for (Task& task : tasks_) task.checks_early = false;
      has_others_ |= !replay_tasks(steps);
    }
    if (is_too_dear_) return {Fate::Kind::TooDear};
    if (kept_.empty() || (has_within() && !is_whole)) {
      return {.kind = !is_whole       ? Fate::Kind::Unknown
                      : is_forgotten_ ? Fate::Kind::Forgotten
                                      : Fate::Kind::NeverHad,
              .has_unseen_dear = has_within() && may_lack_dear_candidates()};
    }
    Fate fate{.kind = Fate::Kind::Closed,
              .has_others = has_others_ || !is_whole || is_forgotten_,
              .has_unseen_dear = has_within() && may_lack_dear_candidates()};
    std::ranges::stable_sort(kept_, std::greater(), [](const Kept& kept) { return kept.way.at; });
    for (const Kept& kept : kept_) fate.closed.push_back(rebuild(kept));
    return fate;
  }

 private:
  struct Task : Replay::Task {
    bool is_last = false;  // No stored path leaves the block with the condition met.
  };
  struct Kept : Replay::Closing {
    const Task* task = nullptr;
  };
  struct Passed {
    std::vector<std::size_t> entries;
    std::vector<std::size_t> exits;
  };
  /// A model's path, up to the block of the condition's time.
  struct Past {
    PathLabels before;
    BlockId block = kNoId;
    std::size_t entry = 0;
    std::map<Moment, Label> labels;  // Within that block.
  };
  /// How some path comes to a node.
  struct Arrival {
    Block::Node from = Block::kNowhere;  // Nowhere if it begins there.
    std::size_t label_or_entry = 0;
  };

  static bool is_unmet(std::size_t number) { return number % 2 == 0; }
  bool has_within() const { return graph_.program().within.has_value(); }
  bool is_not_before_condition(const std::vector<BlockPlace>& chain,
                               const BlockPlace& place) const {
    return &place == &chain.back() || graph_.at(place).end > condition_.during.from;
  }

  bool allows(Moment moment, const Label& label) const {
    if (!past_ || moment >= condition_.during.from) return true;
    const auto own = past_->labels.find(moment);
    return own == past_->labels.end() ? label.facts.empty()
                                      : sorted_facts(own->second) == sorted_facts(label);
  }

  std::vector<std::size_t> all_entries(BlockPlace place) const {
    const std::optional<BlockPlace> before = graph_.before(place);
    std::vector<std::size_t> entries(before ? graph_.at(*before).exits : 1);
    for (std::size_t i = 0; i < entries.size(); ++i) entries[i] = 2 * i;
    return entries;
  }

  std::vector<std::size_t> first_entries(BlockPlace place) const {
    return past_ ? std::vector{2 * past_->entry} : all_entries(place);
  }

  Block load_split(BlockPlace place) const {
    throw_if_cancelled(reader_.options());
    return split_by(*graph_.load(graph_.at(place)), condition_);
  }

  std::vector<std::optional<Arrival>> arrivals_in(const Block& block,
                                                  const std::vector<std::size_t>& entries) const {
    std::vector<std::optional<Arrival>> arrivals(block.size());
    for (const std::size_t entry : entries) {
      const Block::Node node = block.entries.at(entry);
      if (node != Block::kNowhere && !arrivals[node]) arrivals[node] = {Block::kNowhere, entry};
    }
    for (Block::Node node = 0; node < block.inner(); ++node) {
      for (const Block::Edge& edge : block.edges_of(node)) {
        if (arrivals[node] && !arrivals[edge.to] &&
            allows(block.moments[node], block.labels[edge.label]))
          arrivals[edge.to] = {node, edge.label};
      }
    }
    return arrivals;
  }

  std::vector<std::size_t> exits_from(BlockPlace place,
                                      const std::vector<std::size_t>& entries) const {
    std::vector<std::size_t> exits;
    if (graph_.at(place).exits == 0) return exits;
    const Block block = load_split(place);
    const std::vector<std::optional<Arrival>> arrivals = arrivals_in(block, entries);
    for (std::size_t exit = 0; exit < block.exits; ++exit) {
      if (arrivals[block.inner() + exit]) exits.push_back(exit);
    }
    return exits;
  }

  void note_end(VariantId variant, std::size_t exit) {
    (graph_.ends_at(variant, exit) ? has_survivor_ : is_too_dear_) = true;
  }

  void add_task(VariantId variant, BlockPlace place, bool ends_chain,
                std::vector<std::size_t> entries, bool is_last) {
    const BlockRecord& record = graph_.at(place);
    // The block that stands for forgotten history was never searched.
    if (record.from >= kMinTime && record.from < searches_begin_) {
      is_forgotten_ |= is_last && !std::ranges::all_of(entries, is_unmet);
      return;
    }
    const bool precedes_forgotten = record.from < kMinTime && searches_begin_ > kMinTime;
    // Under `within` the stored paths may end for their cost, and a rule close them only later.
    tasks_.push_back(
        {{.variant = variant,
          .place = place,
          .entries = std::move(entries),
          .from = record.from,
          .end = precedes_forgotten ? Moment{kMinTime}
                 : ends_chain       ? kAfterAll
                                    : record.end,
          .goes_on = has_within() && is_last && !precedes_forgotten,
          .allows = [this](Moment moment, const Label& label) { return allows(moment, label); }},
         is_last});
  }

  /// Returns whether it has replayed them all to their ends.
  bool replay_tasks(std::uint64_t& steps) {
    bool is_whole = true;
    for (const Task& task : tasks_) {
      if (steps == 0) return false;
      const Replay::Result result =
          replay_->run(task, condition_, steps, [&](Replay::Closing closing) {
            keep({std::move(closing), &task});
          });
      is_whole &= !result.is_cut_short;
      has_missed_ |= result.has_missed;
      const Moment beyond = result.is_cut_short ? task.end : kAfterAll;
      is_too_dear_ |= task.goes_on && result.reach >= beyond;
      if (is_too_dear_) break;
    }
    return is_whole;
  }

  /// Most candidates that close would have done so without the fact. So it keeps the latest closing
  /// by each rule, and then the latest of those that left a candidate no way on.
  void keep(Kept closing) {
    const auto is_same = [&](const Kept& known) {
      return known.cause.rule == closing.cause.rule && known.way.at == closing.way.at &&
             known.cause.bindings == closing.cause.bindings;
    };
    if (const auto known = std::ranges::find_if(kept_, is_same); known != kept_.end()) {
      known->is_dead_end |= closing.is_dead_end;
      return;
    }
    kept_.push_back(std::move(closing));
    std::ranges::stable_sort(kept_, std::greater(), [](const Kept& kept) {
      return std::pair(kept.way.at, kept.is_dead_end);
    });
    std::vector<Kept> firsts;
    std::vector<Kept> dead_ends;
    const std::size_t all = kept_.size();
    for (Kept& kept : kept_) {
      const bool is_first = std::ranges::none_of(
          firsts, [&](const Kept& first) { return first.cause.rule == kept.cause.rule; });
      if (is_first || kept.is_dead_end) (is_first ? firsts : dead_ends).push_back(std::move(kept));
    }
    kept_ = std::move(firsts);
    std::ranges::move(dead_ends, std::back_inserter(kept_));
    kept_.resize(std::min(kept_.size(), kClosingsKept));
    has_others_ |= kept_.size() < all;
  }

  /// A replay sets nothing aside, but it begins and ends with stored states.
  bool may_lack_dear_candidates() const {
    const auto is_partial = [&](const Task& task) {
      return !task.goes_on || (!past_ && graph_.before(task.place));
    };
    return std::ranges::any_of(tasks_, is_partial) ||
           (!past_ && std::ranges::any_of(graph_.record.variants, [](const auto& entry) {
             return entry.second.is_set_aside;
           }));
  }

  /// Goes back along the candidate's ways, and then along a stored path to its entry.
  ClosedCandidate rebuild(const Kept& kept) const {
    PathLabels path(reader_.options());
    for (const Replay::Way* way = &kept.way; way->before != nullptr; way = way->before)
      path.prepend(way->at, way->label);
    std::size_t entry = kept.way.entry;
    for (BlockPlace place = kept.task->place; path.is_whole();) {
      if (past_ && past_->block == graph_.at(place).id) {
        path.prepend(past_->before);
        break;
      }
      const std::optional<BlockPlace> before = graph_.before(place);
      if (!before) break;
      entry = trace_back(place = *before, entry, path);
    }
    return {kept.cause, kept.way.at, path.view(reader_, kept.task->variant, kept.way.at),
            path.is_whole() && searches_begin_ == kMinTime};
  }

  /// Prepends a path through the block to that exit, and returns its entry.
  std::size_t trace_back(BlockPlace place, std::size_t exit, PathLabels& path) const {
    const auto passed = passed_.find(graph_.at(place).id);
    const bool is_followed = passed != passed_.end();
    const Block block = load_split(place);
    const std::vector<std::optional<Arrival>> arrivals =
        arrivals_in(block, is_followed ? passed->second.entries : all_entries(place));
    Arrival arrival = arrivals.at(block.inner() + (is_followed ? exit : exit / 2 * 2)).value();
    for (; arrival.from != Block::kNowhere; arrival = arrivals[arrival.from].value())
      path.prepend(block.moments[arrival.from], block.labels[arrival.label_or_entry]);
    return arrival.label_or_entry;
  }

  const Reader& reader_;
  EntityGraph graph_;
  Condition condition_;
  Word searches_begin_;
  std::optional<Replay> replay_;
  std::optional<Past> past_;
  std::map<BlockId, Passed> passed_;
  std::vector<Task> tasks_;
  std::vector<Kept> kept_;
  bool has_survivor_ = false;
  bool is_too_dear_ = false;
  bool is_forgotten_ = false;
  bool has_missed_ = false;
  bool has_others_ = false;
};

/// No path meets it. It is for a search in which whole variants count.
Condition no_condition() { return {.during = {kAfterAll, kAfterAll}}; }

}  // namespace

bool FateFinder::can_replay(const Reader& reader) {
  const Ledger& ledger = reader.ledger();
  if (reader.models() == nullptr || !reader.models()->graph().record.is_complete ||
      !has_caught_up(ledger))
    return false;
  if (!plans_) plans_.emplace(ledger.division());
  // States that another compiler has stored mean nothing to this one.
  return plans_->search_fingerprint() == ledger.state.search_fingerprint;
}

std::optional<Fate> FateFinder::of_all(const Reader& reader, const FactPattern& pattern) {
  if (!can_replay(reader)) return std::nullopt;
  const bool is_input = pattern.predicate().input;
  ClosingSearch search(plans_.value().search.value(), reader,
                       is_input ? no_condition() : pattern.condition(reader));
  const EntityGraph& graph = reader.models()->graph();
  for (const auto& [id, variant] : graph.record.variants) {
    if (!is_input && !variant.is_set_aside) search.follow(id);
    if (is_input && pattern.is_among(reader, graph.input_facts(id, pattern.id())))
      search.take_whole(id);
  }
  return search.conclude(steps_);
}

std::optional<Fate> FateFinder::after_past_of(const Reader& reader, std::size_t model,
                                              const FactPattern& pattern) {
  if (!can_replay(reader)) return std::nullopt;
  ClosingSearch search(plans_.value().search.value(), reader, pattern.condition(reader));
  search.keep_to(model);
  search.follow(reader.models()->variant_of(model));
  return search.conclude(steps_in_models_);
}

std::optional<Fate> FateFinder::of_last(const Reader& reader) {
  if (!can_replay(reader)) return std::nullopt;
  ClosingSearch search(plans_.value().search.value(), reader, no_condition());
  for (const auto& [id, variant] : reader.models()->graph().record.variants) {
    if (!variant.is_set_aside) search.take_whole(id);
  }
  return search.conclude(steps_);
}

}  // namespace varve
