#include "engine/stride/recursion_shard.h"

#include <algorithm>

namespace varve {

RecursionShard::RecursionShard(const Component& component, const RecursionKey& key,
                               std::size_t number, WorkingSet& facts, Lane& lane)
    : key_(key), number_(number), facts_(facts) {
  lane.is_shard = true;
  for (const PredicateId p : component.predicates) {
    lane.relations[p] = &relations_.try_emplace(p, facts.relations[p].log.width()).first->second;
    lane.relations[p]->is_derived = true;
  }
  for (std::uint32_t i = 0; i < facts.indexes.size(); ++i) {
    const LookupIndex& shared = facts.indexes[i];
    const auto own = relations_.find(shared.spec.predicate);
    if (own == relations_.end()) continue;
    if (!shared.spec.history) {
      lane.indexes[i] = &indexes_.emplace_back(shared.spec.key, shared.spec.held);
      own->second.present_indexes.push_back(lane.indexes[i]);
    } else if (key.history_indexes.contains(i)) {
      lane.indexes[i] = &indexes_.emplace_back(shared.memory, number);
      own->second.history_indexes.push_back(lane.indexes[i]);
    }
  }
}

std::vector<Word> RecursionShard::begin(std::span<const PredicateId> drivers,
                                        PresentFinder& present) {
  for (auto& [p, relation] : relations_) relation.on_disk = facts_.relations[p].on_disk;
  const KeyIndex& timelines = facts_.indexes[*key_.history_indexes.begin()].memory;
  std::vector<Word> times;
  for (const PredicateId p : drivers) {
    const Relation& all = facts_.relations[p];
    const Slots& slots = key_.slots.at(p);
    RowLog& own = drivers_.try_emplace(p, all.log.width()).first->second;
    own.clear(SIZE_MAX);
    const std::ptrdiff_t earlier = std::ssize(times);
    for (std::size_t i = all.stride_start; i < all.log.size(); ++i) {
      const Word* row = all.log[i];
      const auto part = [&](std::size_t place) { return row[slots[place]]; };
      if (timelines.shard_of(timelines.hash_of(part)) != number_) continue;
      own.append(row, 1);
      if (std::ssize(times) == earlier || times.back() != row[0]) times.push_back(row[0]);
    }
    std::ranges::inplace_merge(times, times.begin() + earlier);
    present.look_only_in(p, own);
  }
  times.erase(std::ranges::unique(times).begin(), times.end());
  return times;
}

void RecursionShard::merge(std::span<RecursionShard* const> shards) {
  WorkingSet& facts = shards[0]->facts_;
  for (const auto& [p, first] : shards[0]->relations_) {
    RowLog& merged = facts.relations[p].log;
    std::vector<LogRange> rests;
    std::size_t rows = 0;
    for (const RecursionShard* shard : shards) {
      const RowLog& log = shard->relations_.at(p).log;
      if (log.size() > 0) rests.push_back({&log, 0, log.size()});
      rows += log.size();
    }
    merged.reserve(rows);  // From here on nothing throws, so each row is in exactly one log.
    while (!rests.empty()) {
      const auto next = std::ranges::min_element(
          rests, {}, [](const LogRange& rest) { return (*rest.log)[rest.begin][0]; });
      merged.append((*next->log)[next->begin], 1);
      if (++next->begin == next->end) rests.erase(next);
    }
    for (const std::uint32_t index : shards[0]->key_.history_indexes) {
      if (facts.indexes[index].spec.predicate == p)
        facts.indexes[index].memory.resume_at(merged.size());
    }
    for (RecursionShard* shard : shards) {
      Relation& own = shard->relations_.at(p);
      own.flushed = own.log.size();
      own.seal();
    }
  }
}

void RecursionShard::undo() {
  for (auto& [p, relation] : relations_) relation.truncate(0);
}

}  // namespace varve
