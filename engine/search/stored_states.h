#pragma once

#include "engine/graph/graph.h"
#include "engine/search/candidate_state.h"

namespace varve {

/// The states that the blocks of a graph hold.
///
/// A state may be far larger than what one block changes of it. So a block mostly has only its
/// differences from the first state of the block before. It is a snapshot once the blocks since the
/// last one are as large as that would be, which bounds both the writing and the reading.
class StoredStates {
 public:
  StoredStates(const StatePlan& plan, Graph& graph, Pool& pool)
      : plan_(plan), graph_(graph), pool_(pool) {}

  /// Those of the block's exits come first.
  std::vector<CandidateState> of(BlockPlace place);
  /// Those with which a block at that place begins.
  std::vector<CandidateState> entries_of(BlockPlace place);
  /// Saves the block with these states, under the record that is at that place.
  void save(BlockPlace place, Block block, std::vector<CandidateState> states, Store& store);
  void forget() { recent_.clear(); }

 private:
  const std::vector<CandidateState>* known(BlockPlace place) const;
  CandidateState base_of(BlockPlace place);
  void remember(BlockPlace place, std::vector<CandidateState> states);

  const StatePlan& plan_;
  Graph& graph_;
  Pool& pool_;
  std::deque<std::pair<BlockId, std::vector<CandidateState>>> recent_;
};

}  // namespace varve
