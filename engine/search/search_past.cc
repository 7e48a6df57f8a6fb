// How a search begins after forgotten history, and sums up the paths that are to be forgotten.

#include <absl/cleanup/cleanup.h>

#include "engine/search/search.h"

namespace varve {

void Search::pass_over_forgotten(BlockPlace place) {
  PastBlock made = make_past_block(past_, states_.entries_of(place), names_, settled_.facts.pool);
  VariantRecord& variant = graph_.variant(place.variant);
  VARVE_ASSERT(place.index == variant.blocks.size());
  variant.failures = {};
  variant.blocks.push_back({.id = txn_.ledger.new_id(),
                            .from = kMinTime,
                            .end = past_.until,
                            .depth = 1,
                            .ending = BlockRecord::Ending::Cut,
                            .met_doubt = past_.met_doubt});
  std::tie(made.block.entry_sums, graph_.at(place).scale) = entry_sums(place);
  states_.save(place, std::move(made.block), std::move(made.states), txn_.store);
}

std::optional<EntityPastRecord> Search::sum_up(BlockPlace last, Word until) {
  // States belong to this thread.
  const absl::Cleanup let_go = [&] { states_.forget(); };
  // A static `fail` may no longer fire after a change of input, and its paths are not known.
  if (graph_.variant(0).blocks[0].exits == 0 && graph_.variant(0).failures.at < kMinTime)
    return std::nullopt;
  return sum_up_paths(graph_, last, until, states_.of(last), plan_, names_);
}

std::optional<EntityPastRecord> Search::sum_up_until(Word until) {
  // A candidate that is too dear now may come to be the cheapest, and cannot be found again then.
  sets_nodes_aside_ = false;
  const auto clear_graph = [&] {
    for (const auto& [id, variant] : graph_.record.variants) graph_.truncate({id, 0}, txn_.store);
    graph_.Graph::adopt({});
  };
  const absl::Cleanup leave_empty = clear_graph;
  for (;;) {
    const std::optional<Error> stop =
        run({.horizon = Moment{until} - 1}, {.steps = sizes.first_turn << 6});
    if (stop && stop->kind() == Error::Kind::Interrupted) throw Error(*stop);
    if (stop || graph_.record.variants.size() > 1 || !graph_.variant(0).revisions.empty())
      return std::nullopt;
    const std::vector<BlockRecord>& blocks = graph_.variant(0).blocks;
    if (graph_.record.is_complete) return sum_up({0, blocks.size() - 1}, until);

    // A long life is summed up in parts, so that its graph never has to fit in memory.
    const auto is_whole = [&](const BlockRecord& block) {
      return block.ending == BlockRecord::Ending::Cut && block.end > past_.until;
    };
    const auto last = std::ranges::find_if(blocks | std::views::reverse, is_whole);
    if (last == blocks.rend()) continue;
    past_ = sum_up({0, static_cast<std::size_t>(blocks.rend() - last - 1)},
                   static_cast<Word>(last->end))
                .value();
    clear_graph();
    settled_.forget();
  }
}

}  // namespace varve
