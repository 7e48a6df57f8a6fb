#include "engine/search/draft_block.h"

#include <cstring>

namespace varve {

void DraftBlock::clear() {
  entries.clear();
  by_state_.clear();
  nodes_.clear();
  by_words_.clear();
  labels_.assign(1, {"", Label{}});
  label_bytes_ = 0;
}

DraftBlock::NodeId DraftBlock::node_for(CandidateState state, Moment at, Node::Kind kind,
                                        std::uint32_t depth) {
  const auto fresh = static_cast<NodeId>(nodes_.size());
  const auto make = [&] {
    nodes_.push_back({.state = std::move(state), .at = at, .depth = depth, .kind = kind});
  };
  if (!merges_paths()) return make(), fresh;
  return *by_state_.lazy_emplace(Key{state, at}, [&](const auto& construct) {
    make();
    construct(fresh);
  });
}

DraftBlock::NodeId DraftBlock::add_waiting(CandidateState state, Moment at, std::uint32_t depth) {
  nodes_.push_back(
      {.state = std::move(state), .at = at, .depth = depth, .kind = Node::Kind::Waiting});
  return static_cast<NodeId>(nodes_.size() - 1);
}

std::uint32_t DraftBlock::label_for(const WorkingSet& facts, std::span<const PredicateId> touched) {
  words_.clear();
  for (const PredicateId predicate : touched) {
    const RowLog& log = facts.relations[predicate].log;
    if (log.size() == 0) continue;
    const std::array<Word, 2> header = {predicate, static_cast<Word>(log.size())};
    words_.append(reinterpret_cast<const char*>(header.data()), sizeof header);
    for (std::size_t i = 0; i < log.size(); ++i)
      words_.append(reinterpret_cast<const char*>(log[i] + 1), (log.width() - 1) * sizeof(Word));
  }
  if (words_.empty()) return 0;
  if (const auto known = by_words_.find(words_); known != by_words_.end()) return known->second;
  label_bytes_ += words_.size() + sizeof(DraftLabel);
  labels_.push_back({words_});
  return by_words_[labels_.back().words] = static_cast<std::uint32_t>(labels_.size() - 1);
}

const Label& DraftBlock::encoded(std::uint32_t number) {
  DraftLabel& label = labels_[number];
  if (label.encoded) return *label.encoded;
  std::vector<Word> words(label.words.size() / sizeof(Word));
  std::memcpy(words.data(), label.words.data(), label.words.size());
  std::string facts;
  for (std::size_t next = 0; next < words.size();) {
    const auto predicate = static_cast<PredicateId>(words[next]);
    const Schema& schema = program_.predicates[predicate].schema;
    Word rows = words[next + 1];
    // The word before a row stands for its time, which is not read.
    for (next += 2; rows > 0; --rows, next += schema.width() - 1)
      Label::add_fact(predicate, schema, &words[next - 1], facts);
  }
  return label.encoded.emplace(Label::of(std::move(facts), program_));
}

// Block::untried has, for each inner node of a paused block, its kind, its depth and its script.
void DraftBlock::restore(const Block& block, const BlockRecord& record,
                         std::vector<CandidateState> states) {
  clear();
  const bool has_stand_in = record.ending == BlockRecord::Ending::Stopped;
  if (states.size() != block.exits + (record.is_paused() ? block.inner() : 0))
    throw_damaged("a block of paths lacks its states");
  entries = block.entries;
  for (const Label& label : std::span(block.labels).subspan(1)) labels_.push_back({"", label});
  std::string_view untried = block.untried;
  for (NodeId id = 0; id < block.inner(); ++id) {
    Node& node = nodes_.emplace_back(Node{.at = block.moments[id], .kind = Node::Kind::Tried});
    for (const Block::Edge& edge : block.edges_of(id)) {
      if (!has_stand_in || edge.to < block.inner()) node.edges.push_back(edge);
    }
    if (!record.is_paused()) continue;
    node.state = std::move(states[block.exits + id]);
    node.kind = static_cast<Node::Kind>(decode_int(untried));
    node.depth = static_cast<std::uint32_t>(decode_int(untried));
    for (const char decision : take_sized(untried))
      node.script.push_back(static_cast<Decision>(decision));
    if (node.kind != Node::Kind::Waiting && merges_paths()) by_state_.insert(id);
  }
  for (std::size_t i = 0; i < block.exits && !has_stand_in; ++i)
    add_waiting(std::move(states[i]), record.end, record.depth);
}

/// A node at which nothing happens in the one way that goes on is left out.
DraftBlock::NodeId DraftBlock::bypassed(NodeId id) {
  const auto is_passed = [&](const Node& node) {
    return node.kind == Node::Kind::Tried && node.edges.size() == 1 && node.edges[0].label == 0;
  };
  NodeId end = id;
  while (is_passed(nodes_[end])) end = nodes_[end].edges[0].to;
  while (id != end) id = std::exchange(nodes_[id].edges[0].to, end);
  return end;
}

DraftBlock::Packed DraftBlock::pack(std::span<const NodeId> exits, bool is_paused,
                                    std::optional<NodeId> stand_in) {
  const auto is_gone = [&](NodeId id) { return id == Block::kNowhere || nodes_[id].is_dead(); };
  for (Node& node : nodes_) {
    node.edges.erase(std::remove_if(node.edges.begin(), node.edges.end(),
                                    [&](const Block::Edge& edge) { return is_gone(edge.to); }),
                     node.edges.end());
  }
  std::vector<std::pair<Moment, NodeId>> inner;
  for (NodeId id = 0; id < nodes_.size(); ++id) {
    if (!is_gone(id) && nodes_[id].kind != Node::Kind::Exit && bypassed(id) == id)
      inner.emplace_back(nodes_[id].at, id);
  }
  std::ranges::sort(inner);

  Packed packed;
  Block& block = packed.block;
  std::vector<NodeId> numbers(nodes_.size(), Block::kNowhere);
  for (const auto& [at, id] : inner) {
    numbers[id] = block.inner();
    block.moments.push_back(at);
  }
  for (const NodeId id : exits) {
    numbers[id] = block.inner() + block.exits++;
    packed.states.push_back(nodes_[id].state);
  }
  if (stand_in) {
    VARVE_ASSERT(exits.empty());
    block.exits = 1;
    packed.states.push_back(nodes_[*stand_in].state);
  }
  for (const NodeId id : entries)
    block.entries.push_back(is_gone(id) ? Block::kNowhere : numbers[bypassed(id)]);

  std::vector<std::uint32_t> label_numbers(labels_.size());
  for (const auto& [at, id] : inner) {
    const Node& node = nodes_[id];
    if (stand_in && id == bypassed(*stand_in)) block.edges.push_back({block.inner(), 0});
    for (const Block::Edge& edge : node.edges) {
      if (edge.label != 0 && label_numbers[edge.label] == 0) {
        label_numbers[edge.label] = static_cast<std::uint32_t>(block.labels.size());
        block.labels.push_back(encoded(edge.label));
      }
      block.edges.push_back({numbers[bypassed(edge.to)], label_numbers[edge.label]});
    }
    block.first_edges.push_back(static_cast<std::uint32_t>(block.edges.size()));
    if (!is_paused) continue;
    packed.states.push_back(node.state);
    encode_int(static_cast<Word>(node.kind), block.untried);
    encode_int(node.depth, block.untried);
    put_sized({reinterpret_cast<const char*>(node.script.data()), node.script.size()},
              block.untried);
  }
  return packed;
}

}  // namespace varve
