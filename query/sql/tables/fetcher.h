#pragma once

#include <map>

#include "query/sql/streams/stream.h"
#include "query/sql/streams/time_walk.h"
#include "query/sql/streams/transient_index.h"
#include "query/sql/tables/lookup.h"

namespace varve::sql {

/// Carries out a plan, as often as a statement's loops ask.
///
/// At first each lookup reads the store. Once the lookups have wasted as much work as it takes to
/// index the whole table, by scanning for rows or by decoding chunks for a few of theirs, it
/// builds that index. So a few lookups never pay for one, and many are never quadratic.
class Fetcher {
 public:
  Fetcher(ReadPlan plan, Resources& resources) : plan_(std::move(plan)), meter_{resources} {}

  const ReadPlan& plan() const { return plan_; }

  /// The lookup and this object must outlive the stream.
  Stream open(const Lookup& lookup);

 private:
  /// The slots that an index hashes, each with whether it does so loosely.
  using Shape = std::vector<std::pair<std::size_t, bool>>;

  TransientIndex* index_for(const std::vector<const Match*>& keys);
  Stream read_transient(TransientIndex& index, const std::vector<const Match*>& keys,
                        const Lookup& lookup);
  Stream read_summary(const Lookup& lookup);
  Stream read_stored(const Lookup& lookup);
  Stream read_stored(FactSource facts, const Lookup& lookup);
  Stream read_each(std::size_t count, OpenStream open) const;

  ReadPlan plan_;
  Meter meter_;
  TimeWalk walk_;
  std::map<Shape, TransientIndex> indexes_;
};

}  // namespace varve::sql
