#include "engine/entities/worker.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/state/models.h"

namespace varve {
namespace {

using State = PathRecord::State;

/// A moment before which the models all have the same facts.
Moment agreed_by(const Outcome& outcome) {
  if (outcome.models.empty()) return kBeforeAll;
  Moment agreed = kAfterAll;
  for (const PathId id : outcome.models) {
    const PathRecord& path = outcome.forest->paths[id];
    if (path.variant != outcome.forest->paths[outcome.models[0]].variant) return kBeforeAll;
    if (path.parent != kNoId) agreed = std::min(agreed, path.from);
  }
  return agreed;
}

}  // namespace

EntityWorker::EntityWorker(const Plans& plans, Ledger& ledger, Options options, ThreadPool& threads,
                           const RunOptions& run, Watchdog::Clock::time_point start)
    : plans_(plans),
      ledger_(ledger),
      options_(std::move(options)),
      has_key_(is_partitioned(ledger.program())),
      draft_({.memory = options_.memory}),
      forest_(Forest::Kind::Search, ledger, draft_),
      search_(plans.search.value(), forest_, {ledger, draft_, threads, options_}, run, start),
      changes_(ledger.layout()),
      tally_(ledger, changes_) {}

void EntityWorker::run(std::span<EntityTurn> turns, const Bounds& bounds, WriteContext& context) {
  std::vector<std::string> entities;
  entities.reserve(turns.size());
  for (const EntityTurn& turn : turns) entities.push_back(turn.entity);
  entity_facts_.emplace(ledger_, draft_, std::move(entities));
  context_ = &context;
  const PathRecord& bulk = ledger_.bulk_position();
  end_ = bulk.state == State::Exhausted ? kAfterAll : std::max(bulk.next, bounds.horizon + 1);
  // What it leaves undone stays due, and comes in another round.
  for (std::size_t i = 0; i < turns.size() && (i == 0 || !draft_.crowded()); ++i) {
    // To take up a large search only to put it down again would delay the stop.
    if (bounds.turn > 0 && options_.cancelled()) break;
    take_turn(turns[i], i, bounds);
    if (turns[i].end == EntityTurn::End::CutShort) break;
  }
  changes_.pack(context);
}

bool EntityWorker::needs_search(std::size_t number) {
  if (!has_key_) return true;
  bool has_met = false;
  for (const Hidden met : {Hidden::Met, Hidden::MetStatic}) {
    entity_facts_.value().read(number, {}, hidden_predicate(plans_.division, met), {},
                               [&](std::string_view) { return !(has_met = true); });
  }
  return has_met;
}

void EntityWorker::take_turn(EntityTurn& turn, std::size_t number, Bounds bounds) {
  const Watchdog::Clock::time_point start = Watchdog::Clock::now();
  // In the first run nobody has a record, and looking would cost as much as a small search.
  std::optional<StoredEntity> stored =
      ledger_.state.census.searched > 0 ? load_entity(draft_, turn.entity) : std::nullopt;
  const std::string record_key = keys::named(keys::kEntity, turn.entity);
  if (stored) {
    turn.before = stored->summary;
    draft_.erase(record_key, stored->bytes);
  }
  draft_.erase(keys::named(keys::kDue, turn.entity), 0);
  turn.end = EntityTurn::End::Done;
  const bool is_needed = needs_search(number);
  if (!is_needed && !stored) return;
  take_up(turn, number, stored ? std::move(stored->forest) : ForestRecord{});
  if (!is_needed) return dissolve(turn, number);

  std::optional<Error> stop = std::exchange(turn.error, std::nullopt);
  EntityRecord& summary = turn.after.emplace(turn.before.value_or(EntityRecord{}));
  if (bounds.turn > 0) {
    // Taking a large search up and putting it down must not come to be most of the work.
    const Watchdog::Clock::time_point now = Watchdog::Clock::now();
    bounds.end_of_turn =
        now + std::max<Watchdog::Clock::duration>(kCommitInterval, 30 * (now - start));
    stop = search_.run(bounds, std::move(turn.carried.search));
    turn.carried.search = search_.continuation();
    turn.due = {kAfterAll, std::min(turn.due.stale, search_.resumed_at())};
    turn.wake = search_.wake();
    if (turn.wake) draft_.put(keys::numbered(keys::kWake, *turn.wake) + turn.entity, "");
    if (search_.used_up_turn()) turn.end = EntityTurn::End::WantsMore;
    // A limit stops only this entity, if there can be others.
    if (stop && (stop->kind() != Error::Kind::Limit || search_.has_timed_out() || !has_key_)) {
      turn.end = EntityTurn::End::CutShort;
      turn.error = stop;
    }
  }
  summary.reach = reach_of(forest_);
  if (turn.end == EntityTurn::End::Done) {
    conclude(turn, number, stop);
  } else {
    draft_.put(keys::named(keys::kDue, turn.entity), pack_record(turn.due));
  }
  draft_.put(record_key, pack_entity(summary, forest_.record()));
}

void EntityWorker::take_up(EntityTurn& turn, std::size_t number, ForestRecord records) {
  forest_.adopt(std::move(records));
  forest_.set_entity(turn.entity, [this, number](PredicateId predicate) {
    return entity_facts_.value().bulk_facts(number, predicate);
  });
  search_.turn_to_entity();
  DueRecord& due = turn.due;
  // Only at its first turn is its forest still the one that the overlays were made from.
  if (turn.before && !turn.before->is_left_out() && is_complete(forest_))
    turn.carried.lineages.emplace(Outcome{&forest_, list_models(forest_), turn.before->cheapest});
  if (!turn.before) {
    search_.tree().create_root();
    due.stale = kBeforeAll;
  } else if (due.changed != kAfterAll) {
    turn.rewound = search_.tree().rewind(due.changed);
    due.stale = std::min(due.stale, turn.rewound.from);
  }
  due.changed = kAfterAll;
}

void EntityWorker::conclude(EntityTurn& turn, std::size_t number,
                            const std::optional<Error>& stop) {
  EntityRecord& summary = turn.after.value();
  const EntityRecord before = summary;
  summarize(forest_, summary);
  update_overlays(turn, number, before);

  const bool is_impossible = summary.is_finished && summary.models == 0;
  replace_note(keys::kImpossible, turn, before.is_finished && before.models == 0,
               is_impossible ? explain_no_model(forest_) : "");
  replace_note(keys::kUnfinished, turn, before.is_counted && !before.is_finished,
               summary.is_finished ? ""
               : stop              ? stop->what()
                      : "the search is paused, since it has as many models as were asked for");
}

void EntityWorker::update_overlays(EntityTurn& turn, std::size_t number,
                                   const EntityRecord& before) {
  EntityRecord& summary = turn.after.value();
  Outcome outcome{&forest_, {}, summary.cheapest};
  if (!summary.is_left_out()) outcome.models = list_models(forest_);
  summary.agreed = agreed_by(outcome);
  const std::optional<Lineages>& old = turn.carried.lineages;
  Moment stale = old ? old->shared_until(Lineages(outcome), turn.due.stale) : kBeforeAll;
  if (!has_key_) {
    // Its overlays hold only doubts, and there are none while all its models agree.
    const auto first_doubt = [](const EntityRecord& of) {
      return of.is_left_out() ? kAfterAll : of.agreed;
    };
    stale = std::max(stale, std::min(first_doubt(before), first_doubt(summary)));
  }
  tally_.bring_up_to_date(outcome, entity_facts_.value(), number, stale, end_, *context_);
}

void EntityWorker::dissolve(EntityTurn& turn, std::size_t number) {
  const EntityRecord& before = turn.before.value();
  search_.tree().clear();
  tally_.bring_up_to_date({}, entity_facts_.value(), number, kBeforeAll, end_, *context_);
  replace_note(keys::kImpossible, turn, before.is_finished && before.models == 0, "");
  replace_note(keys::kUnfinished, turn, before.is_counted && !before.is_finished, "");
}

void EntityWorker::replace_note(std::string_view kind, const EntityTurn& turn, bool had,
                                const std::string& text) {
  if (had) draft_.erase(keys::named(kind, turn.entity), 0);
  if (!text.empty()) draft_.put(keys::named(kind, turn.entity), text);
}

}  // namespace varve
