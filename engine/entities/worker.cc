#include "engine/entities/worker.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/bulk/committer.h"
#include "engine/graph/invalidate.h"
#include "engine/graph/marks.h"
#include "engine/state/census.h"

namespace varve {

EntityWorker::EntityWorker(const Plans& plans, Ledger& ledger, Options options, ThreadPool& threads,
                           const RunOptions& run, Watchdog::Clock::time_point start)
    : plans_(plans),
      ledger_(ledger),
      options_(std::move(options)),
      has_key_(is_partitioned(ledger.program())),
      draft_({.memory = options_.memory}),
      graph_(ledger, draft_),
      search_(plans.search.value(), graph_, {ledger, draft_, threads, options_}, run, start),
      changes_(ledger.layout()) {}

void EntityWorker::run(std::span<EntityTurn> turns, const Bounds& bounds, std::uint64_t steps,
                       WriteContext& context) {
  std::vector<std::string> entities;
  entities.reserve(turns.size());
  for (const EntityTurn& turn : turns) entities.push_back(turn.entity);
  entity_facts_.emplace(ledger_, draft_, std::move(entities));
  context_ = &context;
  const BulkRecord& bulk = ledger_.bulk;
  end_ = bulk.state == BulkRecord::State::Exhausted ? kAfterAll
                                                    : std::max(bulk.next, bounds.horizon + 1);
  // What it leaves undone stays due, and comes in another round.
  for (std::size_t i = 0; i < turns.size() && (i == 0 || !draft_.crowded()); ++i) {
    // To take up a large search only to put it down again would delay the stop.
    if (steps > 0 && options_.cancelled()) break;
    take_turn(turns[i], i, bounds, steps);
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

void EntityWorker::take_turn(EntityTurn& turn, std::size_t number, const Bounds& bounds,
                             std::uint64_t steps) {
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
  take_up(turn, number, stored ? std::move(stored->graph) : GraphRecord{});
  if (!is_needed) return dissolve(turn, number);

  std::optional<Error> stop = std::exchange(turn.error, std::nullopt);
  EntityRecord& summary = turn.after.emplace(turn.before.value_or(EntityRecord{}));
  if (steps > 0) {
    // Taking a large search up and putting it down must not come to be most of the work.
    const Watchdog::Clock::time_point now = Watchdog::Clock::now();
    const auto end = now + std::max<Watchdog::Clock::duration>(kCommitInterval, 30 * (now - start));
    stop = search_.run(bounds, {steps, end, turn.chain});
    turn.chain = search_.chain();
    turn.wake = search_.wake();
    if (turn.wake) draft_.put(keys::numbered(keys::kWake, *turn.wake) + turn.entity, "");
    if (search_.used_up_turn()) turn.end = EntityTurn::End::WantsMore;
    // A limit stops only this entity, if there can be others.
    if (stop && (stop->kind() != Error::Kind::Limit || search_.has_timed_out() || !has_key_)) {
      turn.end = EntityTurn::End::CutShort;
      turn.error = stop;
    }
  }
  summary.reach = graph_.reach();
  summary.is_under_way = turn.end != EntityTurn::End::Done;
  if (turn.end == EntityTurn::End::Done) {
    conclude(turn, number, stop);
  } else {
    draft_.put(keys::named(keys::kDue, turn.entity), pack_record(DueRecord{}));
  }
  draft_.put(record_key, pack_entity(summary, graph_.record));
}

void EntityWorker::take_up(EntityTurn& turn, std::size_t number, GraphRecord record) {
  graph_.adopt(turn.entity, std::move(record), [this, number](PredicateId predicate) {
    return entity_facts_.value().bulk_facts(number, predicate);
  });
  search_.turn_to_entity(load_entity_past(ledger_, draft_, turn.entity));
  turn.undone = invalidate(graph_, turn.due, draft_);
}

void EntityWorker::conclude(EntityTurn& turn, std::size_t number,
                            const std::optional<Error>& stop) {
  if (!graph_.record.is_complete) drop_unsound_blocks(graph_, draft_);
  Outcome outcome(graph_);
  EntityRecord& summary = turn.after.value();
  const EntityRecord before = summary;
  summarize(graph_, outcome, summary);

  // With no other entity to answer for, the tables show what an unfinished search has so far.
  if (summary.is_left_out() && has_key_) outcome = {};
  if (summary.is_left_out() != before.is_left_out() || !before.is_counted)
    graph_.record.untallied = {{}};
  update_marks(graph_, outcome);
  tally_for(number).bring_up_to_date(graph_, outcome);
  graph_.record.untallied.clear();

  const bool is_impossible = summary.is_finished && summary.models.saturated == 0;
  replace_note(keys::kImpossible, turn, before.is_finished && before.models.saturated == 0,
               is_impossible ? explain_no_model(ledger_.program(), graph_.record) : "");
  replace_note(keys::kUnfinished, turn, before.is_counted && !before.is_finished,
               summary.is_finished ? ""
               : stop              ? stop->what()
                      : "the search is paused, since it has as many models as were asked for");
}

void EntityWorker::dissolve(EntityTurn& turn, std::size_t number) {
  const EntityRecord& before = turn.before.value();
  for (const auto& [id, variant] : graph_.record.variants) graph_.truncate({id, 0}, draft_);
  tally_for(number).clear();
  replace_note(keys::kImpossible, turn, before.is_finished && before.models.saturated == 0, "");
  replace_note(keys::kUnfinished, turn, before.is_counted && !before.is_finished, "");
}

void EntityWorker::replace_note(std::string_view kind, const EntityTurn& turn, bool had,
                                const std::string& text) {
  if (had) draft_.erase(keys::named(kind, turn.entity), 0);
  if (!text.empty()) draft_.put(keys::named(kind, turn.entity), text);
}

}  // namespace varve
