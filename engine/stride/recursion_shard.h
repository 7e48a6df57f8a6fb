#pragma once

#include <deque>
#include <map>
#include <span>
#include <vector>

#include "engine/eval/present_finder.h"
#include "engine/plan/recursion_keys.h"

namespace varve {

/// What one thread writes while it takes a recursion through a stride for some of its keys.
///
/// Those are the keys of one shard of the component's timelines, so the thread adds to that shard
/// in place, and no other thread reads it. All else that it writes is its own: it has a relation
/// for each predicate of the component, which its lane shows in place of the shared one. After the
/// stride, merge() moves their rows to the shared relations.
class RecursionShard {
 public:
  RecursionShard(const Component& component, const RecursionKey& key, std::size_t number,
                 WorkingSet& facts, Lane& lane);
  RecursionShard(const RecursionShard&) = delete;

  /// Shows `present` only this shard's rows of the drivers, and returns the times of those.
  std::vector<Word> begin(std::span<const PredicateId> drivers, PresentFinder& present);
  /// For all the shards of a component, once they have gone through the stride.
  static void merge(std::span<RecursionShard* const> shards);
  /// Takes the rows that were not merged out of the timelines again.
  void undo();

 private:
  const RecursionKey& key_;
  std::size_t number_;
  WorkingSet& facts_;
  std::map<PredicateId, Relation> relations_;
  std::deque<KeyIndex> indexes_;
  std::map<PredicateId, RowLog> drivers_;
};

}  // namespace varve
