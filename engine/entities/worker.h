#pragma once

#include <optional>
#include <span>
#include <string>

#include "engine/entities/tally.h"
#include "engine/plan/plans.h"
#include "engine/search/search.h"
#include "engine/state/entities.h"

namespace varve {

/// One turn for an entity that is due.
struct EntityTurn {
  enum class End : std::uint8_t {
    NotBegun,
    Done,       ///< It is no longer due: its search is finished, at a limit, or not needed.
    WantsMore,  ///< Its turn was over.
    CutShort,   ///< By `error`, which ends the run.
  };

  std::string entity;
  DueRecord due;
  std::optional<Watchdog::Suspect> chain;  ///< As in Turn.
  End end = End::NotBegun;
  std::optional<Error> error;
  std::optional<EntityRecord> before;  ///< None if it had no search.
  std::optional<EntityRecord> after;
  Moment undone = kAfterAll;  ///< From when on it had to compute again what it had stored.
  std::optional<Word> wake;   ///< The time past the horizon that it waits for.
};

/// Searches one entity after another, on one thread. It writes only to a draft of the store and to
/// its own overlay changes, and reads the ledger, which must stay as it is meanwhile.
class EntityWorker {
 public:
  /// `options` has the worker's share of the memory, and `threads` are its own to use.
  EntityWorker(const Plans& plans, Ledger& ledger, Options options, ThreadPool& threads,
               const RunOptions& run, Watchdog::Clock::time_point start);

  /// `context` is the run's. With 0 `steps` no search goes on, and each is put down as
  /// stopped by its turn's `error`.
  void run(std::span<EntityTurn> turns, const Bounds& bounds, std::uint64_t steps,
           WriteContext& context);

  Store& draft() { return draft_; }
  OverlayChanges& changes() { return changes_; }
  Search& search() { return search_; }

 private:
  bool needs_search(std::size_t number);
  void take_turn(EntityTurn& turn, std::size_t number, const Bounds& bounds, std::uint64_t steps);
  void take_up(EntityTurn& turn, std::size_t number, GraphRecord record);
  void conclude(EntityTurn& turn, std::size_t number, const std::optional<Error>& stop);
  Tally tally_for(std::size_t number) {
    return {ledger_, entity_facts_.value(), number, end_, changes_, *context_};
  }
  void dissolve(EntityTurn& turn, std::size_t number);
  void replace_note(std::string_view kind, const EntityTurn& turn, bool had,
                    const std::string& text);

  const Plans& plans_;
  Ledger& ledger_;
  Options options_;
  bool has_key_;
  Store draft_;
  EntityGraph graph_;
  Search search_;
  OverlayChanges changes_;
  std::optional<EntityFacts> entity_facts_;
  WriteContext* context_ = nullptr;
  Moment end_ = kAfterAll;  // The overlays cover the moments before this.
};

}  // namespace varve
