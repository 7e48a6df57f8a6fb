#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>
#include <absl/container/inlined_vector.h>

#include <deque>

#include "engine/eval/working_set.h"
#include "engine/graph/block.h"
#include "engine/search/candidate_state.h"
#include "engine/search/script.h"

namespace varve {

/// A block while it is searched. Unlike a stored one it has every node's state, so that a candidate
/// can find the node that another has made.
class DraftBlock {
 public:
  using NodeId = Block::Node;

  struct Node {
    enum class Kind : std::uint8_t {
      Untried,  ///< Its ways from `script` on.
      Tried,
      Exit,
      Waiting,  ///< It has come as far as `at`, and must yet find its next moment.
    };

    CandidateState state;
    Moment at = 0;  ///< kAfterAll for an exit.
    absl::InlinedVector<Block::Edge, 2> edges;
    Script script;
    std::uint64_t paths = 0;  ///< From here to an exit, once it is visited. It saturates.
    std::uint32_t depth = 0;
    Kind kind = Kind::Untried;
    bool is_visited = false;

    void forget_ways() {
      edges.clear();
      script.clear();
      kind = Kind::Untried;
    }
    bool is_dead() const { return is_visited && paths == 0; }
  };

  explicit DraftBlock(const CheckedProgram& program) : program_(program) { clear(); }
  DraftBlock(const DraftBlock&) = delete;

  void clear();
  /// Goes on with a stored block. `states` are those that it holds. Its exits wait at its end.
  void restore(const Block& block, const BlockRecord& record, std::vector<CandidateState> states);

  /// The node with that state at that moment, which is made if there is none.
  NodeId node_for(CandidateState state, Moment at, Node::Kind kind, std::uint32_t depth);
  std::optional<NodeId> find(const CandidateState& state, Moment at) const {
    const auto found = by_state_.find(Key{state, at});
    return found == by_state_.end() ? std::nullopt : std::optional(*found);
  }
  NodeId add_waiting(CandidateState state, Moment at, std::uint32_t depth);
  /// For the facts of the current moment.
  std::uint32_t label_for(const WorkingSet& facts, std::span<const PredicateId> touched);

  const Label& encoded(std::uint32_t label);

  Node& operator[](NodeId id) { return nodes_[id]; }
  const std::deque<Node>& nodes() const { return nodes_; }
  std::size_t memory() const { return nodes_.size() * (sizeof(Node) + 32) + label_bytes_; }

  /// What a stored block keeps of it.
  struct Packed {
    Block block;
    std::vector<CandidateState> states;  ///< Those of its exits come first.
  };
  /// `exits` are in the order that they are to have. If it `is_paused`, every other node that may
  /// lead somewhere keeps its state. With `stand_in`, that node gets an edge to the only exit.
  Packed pack(std::span<const NodeId> exits, bool is_paused, std::optional<NodeId> stand_in);

  std::vector<NodeId> entries;

 private:
  struct Key {
    const CandidateState& state;
    Moment at;
  };
  struct SameNode {
    using is_transparent = void;
    Key key(NodeId id) const { return {(*nodes)[id].state, (*nodes)[id].at}; }
    static Key key(const Key& given) { return given; }
    std::size_t operator()(const auto& node) const {
      const Key own = key(node);
      return hash_word(own.state.hash(), static_cast<Word>(own.at));
    }
    bool operator()(const auto& a, const auto& b) const {
      return key(a).at == key(b).at && key(a).state == key(b).state;
    }

    const std::deque<Node>* nodes;
  };
  /// Until it is needed, a label is only the words of its facts, each after its predicate.
  struct DraftLabel {
    std::string words;
    std::optional<Label> encoded;
  };

  NodeId bypassed(NodeId id);

  const CheckedProgram& program_;
  std::deque<Node> nodes_;
  absl::flat_hash_set<NodeId, SameNode, SameNode> by_state_{0, SameNode{&nodes_},
                                                            SameNode{&nodes_}};
  std::deque<DraftLabel> labels_;
  absl::flat_hash_map<std::string_view, std::uint32_t> by_words_;
  std::size_t label_bytes_ = 0;
  std::string words_;
};

}  // namespace varve
