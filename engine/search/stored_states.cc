#include "engine/search/stored_states.h"

namespace varve {

const std::vector<CandidateState>* StoredStates::known(BlockPlace place) const {
  const auto found = std::ranges::find(recent_, graph_.at(place).id,
                                       [](const auto& entry) { return entry.first; });
  return found == recent_.end() ? nullptr : &found->second;
}

void StoredStates::remember(BlockPlace place, std::vector<CandidateState> states) {
  constexpr std::size_t kBlocksKept = 4;
  const BlockId id = graph_.at(place).id;
  std::erase_if(recent_, [&](const auto& entry) { return entry.first == id; });
  recent_.emplace_front(id, std::move(states));
  if (recent_.size() > kBlocksKept) recent_.pop_back();
}

CandidateState StoredStates::base_of(BlockPlace place) {
  CandidateState state;
  std::vector<BlockPlace> steps;
  while (!graph_.at(place).is_snapshot) {
    const std::optional<BlockPlace> before = graph_.before(place);
    if (!before) throw_damaged("a block of paths lacks its states");
    if (const std::vector<CandidateState>* states = known(place = *before)) {
      state = states->at(0);
      break;
    }
    steps.push_back(place);
  }
  for (const BlockPlace step : steps | std::views::reverse)
    state = decode_states(graph_.load(graph_.at(step))->states, std::move(state), plan_, pool_, 1)
                .at(0);
  return state;
}

std::vector<CandidateState> StoredStates::of(BlockPlace place) {
  if (graph_.at(place).exits == 0) return {};
  if (const std::vector<CandidateState>* states = known(place)) return *states;
  const CandidateState base = base_of(place);
  std::vector<CandidateState> states =
      decode_states(graph_.load(graph_.at(place))->states, base, plan_, pool_);
  remember(place, states);
  return states;
}

std::vector<CandidateState> StoredStates::entries_of(BlockPlace place) {
  const std::optional<BlockPlace> before = graph_.before(place);
  return before ? of(*before) : std::vector<CandidateState>(1);
}

void StoredStates::save(BlockPlace place, Block block, std::vector<CandidateState> states,
                        Store& store) {
  constexpr std::size_t kBytesForEachRow = 8;
  const std::size_t whole = states.empty() ? 0 : states[0].size() * kBytesForEachRow;
  std::size_t since_snapshot = 0;
  std::optional<BlockPlace> earlier = graph_.before(place);
  const bool is_first = !earlier;
  for (; earlier && since_snapshot < whole && !graph_.at(*earlier).is_snapshot;
       earlier = graph_.before(*earlier))
    since_snapshot += graph_.at(*earlier).bytes;
  BlockRecord& record = graph_.at(place);
  record.is_snapshot = is_first || since_snapshot + sizes.block_moments >= whole;
  block.states = encode_states(states, base_of(place));
  graph_.save(record, std::move(block), store);
  remember(place, std::move(states));
}

}  // namespace varve
