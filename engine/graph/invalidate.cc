#include "engine/graph/invalidate.h"

#include <algorithm>

#include "storage/base/assert.h"

namespace varve {
namespace {

/// The earliest changed moment that concerns the block, but not before its own first.
Moment first_change_in(const BlockRecord& block, const DueRecord& due,
                       const CheckedProgram& program) {
  Moment first = due.changed;
  for (const LateChange& change : due.late) {
    // The search derives its own facts of the other predicates, and does not read the bulk's.
    if (!program.predicates[change.predicate].input) continue;
    const auto reach = block.reach.find(change.predicate);
    if (change.last >= (reach == block.reach.end() ? block.from : reach->second))
      first = std::min<Moment>(first, change.first);
  }
  return first < block.end ? std::max(first, block.from) : kAfterAll;
}

/// For each variant that stays, the moment from which its requests for revisions must be met again.
class Reopening {
 public:
  explicit Reopening(Graph& graph) : graph_(graph) {}

  bool stays(VariantId id) const { return from_.contains(id); }
  Moment from(VariantId id) const { return from_.at(id); }

  void work_out() {
    do {
      from_.clear();
      for (const auto& [id, variant] : graph_.record.variants) {
        if (id != 0 && !(stays(variant.base) &&
                         graph_.variant(variant.base).revisions.at(id) < from(variant.base)))
          continue;
        const auto stale =
            std::ranges::find(variant.blocks, BlockRecord::Status::Stale, &BlockRecord::status);
        // A search that was cut short may have dropped a block in which it had met a request.
        from_[id] = stale != variant.blocks.end() ? stale->from
                    : variant.blocks.empty()      ? kBeforeAll
                                                  : variant.blocks.back().end;
      }
    } while (reopen_for_lost_variants());
  }

 private:
  /// A variant goes with the one that first asked for it. Any other that wants it must ask again.
  bool reopen_for_lost_variants() {
    bool reopens = false;
    for (const auto& [id, moment] : from_) {
      VariantRecord& variant = graph_.variant(id);
      for (const auto& [target, time] : variant.revisions) {
        if (time >= moment || stays(target)) continue;
        const auto block =
            std::ranges::upper_bound(variant.blocks, Moment{time}, {}, &BlockRecord::end);
        VARVE_ASSERT(block != variant.blocks.end());
        block->status = BlockRecord::Status::Stale;
        reopens = true;
      }
    }
    return reopens;
  }

  Graph& graph_;
  std::map<VariantId, Moment> from_;
};

}  // namespace

Moment invalidate(Graph& graph, const DueRecord& due, Store& store) {
  std::map<VariantId, VariantRecord>& variants = graph.record.variants;
  add_moments(graph.record.untallied, {due.changed, kAfterAll});
  Moment earliest = due.changed;
  for (const LateChange& change : due.late) {
    add_moments(graph.record.untallied, {change.first, Moment{change.last} + 1});
    if (graph.program().predicates[change.predicate].input)
      earliest = std::min<Moment>(earliest, change.first);
  }
  if (earliest == kAfterAll) return kAfterAll;

  Moment undone = kAfterAll;
  for (auto& [id, variant] : variants) {
    for (BlockRecord& block : variant.blocks) {
      const Moment first = first_change_in(block, due, graph.program());
      if (first != kAfterAll) block.status = BlockRecord::Status::Stale;
      undone = std::min(undone, first);
    }
  }

  Reopening reopening(graph);
  reopening.work_out();
  for (auto& [id, variant] : variants) {
    if (!reopening.stays(id)) {
      graph.truncate({id, 0}, store);
      continue;
    }
    const Moment from = reopening.from(id);
    std::erase_if(variant.revisions, [&](const auto& request) { return request.second >= from; });
    for (BlockRecord& block : variant.blocks) {
      if (block.revises && block.from >= from) block.status = BlockRecord::Status::Stale;
    }
    // No later block could be spared by computing these in their old bounds.
    std::size_t kept = variant.blocks.size();
    while (kept > 0 && variant.blocks[kept - 1].status == BlockRecord::Status::Stale) --kept;
    graph.truncate({id, kept}, store);
    variant.progress = VariantRecord::Progress::Open;
    variant.dear_exits.clear();
  }
  std::erase_if(variants, [&](const auto& entry) { return !reopening.stays(entry.first); });
  graph.record.is_complete = false;
  return undone;
}

void drop_unsound_blocks(Graph& graph, Store& store) {
  for (const auto& [id, variant] : graph.record.variants) {
    const auto is_sound = [](const BlockRecord& block) {
      return block.status == BlockRecord::Status::Sound;
    };
    const auto sound = std::ranges::find_if_not(variant.blocks, is_sound) - variant.blocks.begin();
    graph.truncate({id, static_cast<std::size_t>(sound)}, store);
  }
}

void add_late_change(std::vector<LateChange>& changes, const LateChange& more) {
  constexpr std::size_t kMostChanges = 64;
  const auto is_akin = [&](const LateChange& change) { return change.predicate == more.predicate; };
  const auto distance = [&](const LateChange& change) {
    if (!is_akin(change)) return kAfterAll - kBeforeAll;
    return std::max(
        {Moment{0}, Moment{more.last} - change.last, Moment{change.first} - more.first});
  };
  const auto nearest = std::ranges::min_element(changes, {}, distance);
  if (nearest == changes.end() || !is_akin(*nearest) ||
      (distance(*nearest) > 0 && changes.size() < kMostChanges))
    return changes.push_back(more);
  nearest->first = std::min(nearest->first, more.first);
  nearest->last = std::max(nearest->last, more.last);
}

}  // namespace varve
