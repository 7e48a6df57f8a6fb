#pragma once

#include <absl/container/btree_map.h>

#include <optional>
#include <string>
#include <vector>

#include "engine/entities/entity_facts.h"
#include "engine/entities/overlay_changes.h"
#include "engine/graph/verdicts.h"

namespace varve {

/// Works out in which overlays each fact of an entity belongs, and how that differs from where it
/// is, a limited range of facts at a time.
class Tally {
 public:
  /// The overlays are to cover nothing from `end` on.
  Tally(const Ledger& ledger, EntityFacts& facts, std::size_t entity, Moment end,
        OverlayChanges& changes, WriteContext& context)
      : ledger_(ledger),
        facts_(facts),
        entity_(entity),
        end_(end),
        changes_(changes),
        context_(context) {}

  /// For the moments that the graph has as untallied. It is marked for `outcome`, which has no part
  /// if the entity is left out.
  void bring_up_to_date(const Graph& graph, const Outcome& outcome);
  /// For an entity that no longer has a search, so that the bulk's facts are its model.
  void clear();

 private:
  struct Votes {
    std::uint8_t holds = 0;
    bool is_in_bulk = false;
    std::uint8_t overlays = 0;  ///< A bit for each that has it now.
  };

  void tally(PredicateId predicate, Moments moments, std::span<const Verdict> verdicts,
             bool replaces_bulk);
  Votes* votes_for(std::string_view row);
  void settle(PredicateId predicate);

  const Ledger& ledger_;
  EntityFacts& facts_;
  std::size_t entity_;
  Moment end_;
  OverlayChanges& changes_;
  WriteContext& context_;

  absl::btree_map<std::string, Votes, std::less<>> votes_;  // From `from_` up to `until_`.
  std::string from_;
  std::optional<std::string> until_;
  Votes ignored_;
};

}  // namespace varve
