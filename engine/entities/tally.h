#pragma once

#include <absl/container/btree_map.h>

#include <optional>
#include <string>
#include <vector>

#include "engine/entities/entity_facts.h"
#include "engine/entities/overlay_changes.h"

namespace varve {

/// What tables are to show of an entity.
struct Outcome {
  /// Null if it no longer has a search, so that the bulk's facts are its model.
  const Forest* forest = nullptr;
  std::vector<PathId> models;  ///< None if it is left out.
  std::size_t cheapest = 0;
};

/// Works out in which overlays each fact of an entity belongs, and how that differs from where it
/// is. It counts for each fact the models that have it, a limited range of facts at a time.
class Tally {
 public:
  Tally(const Ledger& ledger, OverlayChanges& changes) : ledger_(ledger), changes_(changes) {}

  /// The entity's overlays are right before `from`, and are to cover nothing from `end` on.
  void bring_up_to_date(const Outcome& outcome, EntityFacts& entity_facts, std::size_t entity,
                        Moment from, Moment end, WriteContext& context);

 private:
  struct Votes {
    std::uint64_t models = 0;  ///< The sum of their weights.
    bool is_in_bulk = false;
    std::uint8_t overlays = 0;  ///< A bit for each that has it now.
  };

  Votes* votes_for(std::string_view row);
  void count(PredicateId predicate, TimeRange times, TimeRange covered);
  void count_revisions(PredicateId predicate, TimeRange times);
  std::uint8_t overlays_for(const Votes& votes) const;
  void settle(PredicateId predicate, WriteContext& context);

  const Ledger& ledger_;
  OverlayChanges& changes_;
  const Outcome* outcome_ = nullptr;
  EntityFacts* entity_facts_ = nullptr;
  std::size_t entity_ = 0;
  std::vector<std::pair<PathId, std::uint64_t>> weights_;
  std::vector<Share> shares_;
  std::uint64_t all_models_ = 0;
  absl::btree_map<std::string, Votes, std::less<>> votes_;  // From `from_` up to `until_`.
  std::string from_;
  std::optional<std::string> until_;
  Votes ignored_;
};

}  // namespace varve
