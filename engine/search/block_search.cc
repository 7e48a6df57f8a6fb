#include "engine/search/block_search.h"

namespace varve {
namespace {

/// A node finds so many ways at once, unless only the first models are wanted.
constexpr std::size_t kWaysAtOnce = 256;

void add_paths(std::uint64_t& paths, std::uint64_t more) {
  paths += std::min(more, UINT64_MAX - paths);
}

}  // namespace

void BlockSearch::begin(BlockRecord record, const Goal& goal) {
  record_ = std::move(record);
  goal_ = goal;
  is_finished_ = false;
  stack_.clear();
  exits_.clear();
  live_nodes_.clear();
  found_ = dead_ = 0;
  moments_.met_doubt = false;
}

void BlockSearch::start(BlockRecord record, std::span<const CandidateState> entries,
                        const Goal& goal) {
  begin(std::move(record), goal);
  draft_.clear();
  for (const CandidateState& state : entries)
    draft_.entries.push_back(draft_.add_waiting(state, record_.from, 0));
  has_branched_ = entries.size() > 1;
}

void BlockSearch::resume(BlockRecord record, const Block& block, std::vector<CandidateState> states,
                         const Goal& goal) {
  begin(std::move(record), goal);
  if (record_.is_paused()) work_.earliest = std::min(work_.earliest, record_.from);
  draft_.restore(block, record_, std::move(states));
  has_branched_ =
      std::ranges::count_if(draft_.nodes(),
                            [](const Node& node) { return node.kind != Node::Kind::Tried; }) > 1 ||
      std::ranges::any_of(draft_.nodes(), [](const Node& node) { return !node.script.empty(); });
}

Moment BlockSearch::first_moment() const {
  Moment first = record_.end;
  for (const Node& node : draft_.nodes()) {
    if (node.kind != Node::Kind::Tried) first = std::min(first, node.at);
  }
  return first;
}

BlockSearch::End BlockSearch::run(Revise revise, absl::FunctionRef<bool()> is_crowded) {
  std::size_t expansions = 0;
  for (const NodeId entry : draft_.entries) {
    if (entry == Block::kNowhere) continue;
    enter(entry);
    while (!stack_.empty()) {
      Visit& visit = stack_.back();
      const Node& node = draft_[visit.node];
      if (visit.next_edge < node.edges.size()) {
        enter(node.edges[visit.next_edge++].to);
      } else if (node.kind == Node::Kind::Tried || node.kind == Node::Kind::Exit) {
        leave();
      } else if (is_lazy() && found_ >= goal_.wanted && goal_.cut == kAfterAll) {
        return End::HasEnough;
      } else if (++expansions % 64 == 0 && is_crowded()) {
        return End::Crowded;
      } else {
        expand(visit.node, revise);
      }
    }
  }
  is_finished_ = true;
  return End::Finished;
}

void BlockSearch::enter(NodeId id) {
  if (!draft_[id].is_visited) return stack_.push_back({id});
  add_paths(found_, draft_[id].paths);
  count_paths(id);
}

void BlockSearch::leave() {
  const NodeId id = stack_.back().node;
  stack_.pop_back();
  Node& node = draft_[id];
  node.is_visited = true;
  if (node.kind == Node::Kind::Exit) {
    add_paths(found_, node.paths = 1);
    exits_.push_back(id);
    runaway_.on_arrival();
  }
  dead_ += node.paths == 0 ? 1 : 0;
  count_paths(id);
  const bool is_passed = node.edges.size() == 1 && node.edges[0].label == 0;
  if (node.paths == 0 || is_passed) return;
  if ((node.kind == Node::Kind::Exit ? exits_.size() : ++live_nodes_[static_cast<Word>(node.at)]) >
      goal_.max_states)
    throw TooManyStates(node.at, false);
}

/// For an edge of the node on top of the stack, to one that has been visited.
void BlockSearch::count_paths(NodeId to) {
  if (stack_.empty() || draft_[to].paths == 0) return;
  Node& from = draft_[stack_.back().node];
  add_paths(from.paths, draft_[to].paths);
  if (++stack_.back().live_edges > goal_.max_states) throw TooManyStates(from.at, true);
}

void BlockSearch::pass_on(Node& node, Moment from) {
  node.edges.push_back({reach(node.state, from, node.depth), 0});
  node.kind = Node::Kind::Tried;
}

void BlockSearch::expand(NodeId id, Revise revise) {
  Node& node = draft_[id];
  if (node.kind == Node::Kind::Waiting) return pass_on(node, node.at);
  const bool has_due = !node.state.waiting.empty() && node.state.waiting.first_expiry() == node.at;
  if (!has_due && node.script.empty() && settled_.is_idle(node.at) &&
      settled_.gates.next(node.state.past, node.at) != node.at)
    return pass_on(node, node.at + 1);

  watchdog_.poll_now_and_then();
  moments_.spend_turn();
  const bool is_first_there = node.at > work_.latest;
  work_.earliest = std::min(work_.earliest, node.at);
  work_.latest = std::max(work_.latest, node.at);
  Saturator& saturator = moments_.saturator();
  const std::uint64_t derived_before = saturator.derived();

  // The script moves past each way and each request, so they must be kept whatever happens next.
  const auto keep_results = [&] {
    const bool is_idle = node.kind == Node::Kind::Tried && moments_.was_idle();
    if (is_idle) settled_.note_idle(node.at);
    has_branched_ |= node.edges.size() + ways_.size() > 1 || node.kind != Node::Kind::Tried;
    for (auto& [label, state] : ways_)
      node.edges.push_back(
          {reach(std::move(state), node.at + 1, node.depth + (is_idle ? 0 : 1)), label});
    ways_.clear();
    record_.revises |= !moments_.revisions.empty();
    for (const Revision& revision : std::exchange(moments_.revisions, {}))
      revise(static_cast<Word>(node.at), revision);
  };
  try {
    const auto take = [&](CandidateState after) {
      ways_.emplace_back(draft_.label_for(settled_.facts, saturator.touched()), std::move(after));
      return !is_lazy() && ways_.size() < kWaysAtOnce;
    };
    if (moments_.run(node.at, node.state, node.script, take)) node.kind = Node::Kind::Tried;
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::Database) keep_results();
    throw;
  }
  const bool has_way = !ways_.empty();
  keep_results();
  work_.time_points += is_first_there && moments_.was_time_point() ? 1 : 0;
  if (!has_way) return runaway_.on_failure();
  if (runaway_.watches(node.at))
    runaway_.count(node.at, moments_.future_rule(), saturator.derived() - derived_before);
}

bool BlockSearch::is_time_to_cut(Moment moment, std::uint32_t depth) const {
  constexpr std::uint32_t kShortest = 8;
  if (is_lazy() && has_branched_) return false;
  return depth >= goal_.depth || (depth >= kShortest && moment >= goal_.soft_cut) ||
         (depth > 0 && settled_.rows_taken() >= goal_.rows);
}

/// The node of a candidate that has computed all moments before `from`.
BlockSearch::NodeId BlockSearch::reach(CandidateState state, Moment from, std::uint32_t depth) {
  record_.depth = std::max(record_.depth, depth);
  Moment moment = std::min(settled_.next(from), settled_.gates.next(state.past, from));
  if (!state.waiting.empty()) moment = std::min<Moment>(moment, state.waiting.first_expiry());
  if (moment > goal_.horizon) moment = kAfterAll;
  // No node that is there already may lie beyond the cut.
  if (moment < goal_.cut && moment >= record_.end && record_.end > record_.from &&
      is_time_to_cut(moment, depth))
    goal_.cut = moment;
  if (moment >= goal_.cut) {
    // Once a state has aged to the cut, that cannot come earlier.
    if (goal_.cut != kAfterAll) record_.end = goal_.cut;
    state.age_to(goal_.cut == kAfterAll ? from : goal_.cut);
    return draft_.node_for(std::move(state), kAfterAll, Node::Kind::Exit, depth);
  }
  record_.end = std::max(record_.end, moment + 1);
  state.age_to(moment);
  return draft_.node_for(std::move(state), moment, Node::Kind::Untried, depth);
}

void BlockSearch::order_exits_as(std::span<const CandidateState> states) {
  std::vector<NodeId> ordered;
  for (const CandidateState& state : states) {
    const std::optional<NodeId> exit = draft_.find(state, kAfterAll);
    if (!exit || !draft_[*exit].is_visited || draft_[*exit].is_dead()) return;
    if (ordered.empty() || ordered.back() != *exit) ordered.push_back(*exit);
  }
  if (ordered.size() == exits_.size()) exits_ = std::move(ordered);
}

DraftBlock::Packed BlockSearch::pack() {
  using Ending = BlockRecord::Ending;
  record_.met_doubt |= moments_.met_doubt;
  settled_.add_reach(record_.from, record_.reach);
  const bool is_cut = goal_.cut != kAfterAll;
  if (is_finished_) {
    // What only a node that was set aside leads to has not been visited.
    for (NodeId id = 0; id < draft_.nodes().size(); ++id) draft_[id].is_visited = true;
    record_.ending = is_cut && !exits_.empty() ? Ending::Cut : Ending::Input;
    if (record_.ending == Ending::Cut) record_.end = goal_.cut;
    return draft_.pack(exits_, false, std::nullopt);
  }
  // An exit that is not known to be the end of a model waits, as an exit of the last run does.
  if (is_cut) {
    record_.end = goal_.cut;
    exits_.clear();
  }
  for (NodeId id = 0; id < draft_.nodes().size(); ++id) {
    Node& node = draft_[id];
    if (node.kind != Node::Kind::Exit || (!is_cut && node.is_visited)) continue;
    node.kind = Node::Kind::Waiting;
    node.at = record_.end;
  }
  record_.ending = exits_.empty() ? Ending::Stopped : Ending::Paused;
  if (!exits_.empty()) return draft_.pack(exits_, true, std::nullopt);
  return draft_.pack({}, true, stand_in());
}

BlockSearch::NodeId BlockSearch::stand_in() const {
  if (!stack_.empty()) return stack_.back().node;
  // Only a limit on the states stops it between two entries, and then one of them is alive.
  return *std::ranges::find_if(draft_.entries, [&](NodeId id) {
    return id != Block::kNowhere && !draft_.nodes()[id].is_dead();
  });
}

}  // namespace varve
