#pragma once

#include <absl/container/flat_hash_map.h>

#include "engine/language/checked/program.h"
#include "query/explain/axis.h"
#include "storage/table/fact_source.h"
#include "varve/life.h"

namespace varve {

/// How one fact stands among an entity's models, of which some have it.
struct Support {
  bool is_certain = true;
  bool is_in_first = true;
  double probability = 1;

  void add_to(Life::Count& count) const {
    ++count.facts;
    count.certain += is_certain ? 1 : 0;
    count.first += is_in_first ? 1 : 0;
    count.expected += probability;
  }
};

/// Counts the facts of one Life::Track, in bounded memory.
///
/// The first facts of the range tell which columns make good lanes. Those with the most values are
/// left out until few combinations remain. So `cause(at, pump, degrees, what)` gets a lane for each
/// `what`.
class TrackCounter {
 public:
  /// `facts` are those that add() will get. The predicate and the table must outlive it.
  /// `is_chosen` tells that they are a rule's alternatives, and do not just follow from those.
  TrackCounter(const Predicate& predicate, const Table& table, Life::Track::Role role,
               bool is_chosen, const FactSource& facts, TimeRange times, const Axis& axis);

  /// Those that add() reads.
  SlotMask slots() const;
  /// In the order of time.
  void add(const Word* row, const Support& support);
  /// It has no lane if it has no fact.
  Life::Track finish() &&;

 private:
  void choose_columns(const Rows& sample, bool is_chosen);
  Life::Lane& lane_of(const Word* row);

  const Schema& schema_;
  Axis axis_;
  Life::Track track_;
  bool keeps_facts_ = false;
  absl::flat_hash_map<std::string, Life::Lane> lanes_;  // By their encoded values.
  Life::Lane others_;
  std::string key_;
  std::optional<Word> last_time_;
  std::size_t cell_ = 0;  // That of the last time.
};

}  // namespace varve
