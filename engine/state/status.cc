#include "engine/state/status.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "engine/graph/invalidate.h"
#include "engine/state/entities.h"
#include "engine/state/entity_models.h"
#include "engine/state/reader.h"
#include "storage/store/format.h"
#include "storage/value/dynamic.h"

namespace varve {
namespace {

using State = BulkRecord::State;

std::optional<Word> last_time_point(const Reader& reader) {
  const auto last_of = [&](PredicateId p) {
    return outermost_time(reader.evidence(1, p), reader.layout().primary(p), true,
                          times_between(kMinTime, reader.computed_until(1)));
  };
  if (reader.stores_time_points(kNow) || reader.combines()) return last_of(kNow);
  std::optional<Word> last;
  for (PredicateId p = kFirstDeclared; p < reader.program().end_of_declared(); ++p) {
    if (reader.program().predicates[p].schema.timed) last = std::max(last, last_of(p));
  }
  return last;
}

std::optional<Value> as_time(const Ledger& ledger, std::optional<Word> time) {
  return time ? std::optional(to_value(ledger.program().time_type, *time)) : std::nullopt;
}

/// The parts that tell of no conclusion.
void describe_commit(const Ledger& ledger, Status& status) {
  status.format = stored_format(ledger.store());
  status.commit = CommitRecord::of(ledger.store()).number;
  status.disk_bytes = ledger.store().disk_bytes();
  status.latest_input = as_time(ledger, ledger.latest_input());
  status.stopped = ledger.state.stopped;
  if (!ledger.history.is_whole()) status.history_begins = as_time(ledger, ledger.history.begins);
  status.is_erasing = ledger.state.is_erasing;
  status.rejects = ledger.feed.last_reject;
  const bool has_clock = ledger.program().horizon_latest && is_time(ledger.horizon());
  status.clock = as_time(
      ledger, has_clock ? std::optional(static_cast<Word>(ledger.horizon())) : std::nullopt);
}

std::string about(const CheckedProgram& program, std::string_view entity, std::string_view text) {
  return entity.empty() ? std::string(text)
                        : fmt::format("for {}, {}", describe_entity(program, entity), text);
}

}  // namespace

Moment unreliable_from(const Ledger& ledger) {
  const Backlog& backlog = ledger.state.backlog;
  if (!ledger.division().search || !backlog.is_open) return ledger.state.repair_from;
  return std::min({ledger.state.repair_from, backlog.seen_until, backlog.all_from,
                   backlog.reached_from, backlog.due_from, first_late(backlog.late)});
}

Moment concluded_until(const Ledger& ledger) {
  return std::max<Moment>(std::min(ledger.bulk.next, unreliable_from(ledger)), kMinTime);
}

bool has_no_model(const Ledger& ledger) {
  return ledger.bulk.state == State::Failed ||
         (!is_partitioned(ledger.program()) && ledger.state.census.impossible > 0);
}

bool has_caught_up(const Ledger& ledger) {
  if (ledger.state.repair_from != kAfterAll) return false;
  if (!ledger.division().search || ledger.bulk.state == State::Failed)
    return ledger.bulk.state != State::Open;
  const Backlog& backlog = ledger.state.backlog;
  if (backlog.is_open) return false;
  // If the only entity has no model, nothing later is of interest.
  if (!is_partitioned(ledger.program()) && ledger.state.census.impossible > 0) return true;
  return (ledger.bulk.state != State::Open) && backlog.next_wake > ledger.horizon();
}

ModelCount count_combinations(const Ledger& ledger, bool only_cheapest) {
  const Census& census = ledger.state.census;
  if (census.impossible > 0 || ledger.bulk.state == State::Failed) return {};
  return count_of(only_cheapest ? census.cheapest : census.models);
}

EntityCounts count_entities(const Ledger& ledger, bool only_cheapest) {
  Census census = ledger.state.census;
  // Whatever is known of an entity that is due is out of date, so it counts as unfinished.
  for (const std::string& key : due_entities(ledger)) {
    const auto known = census.searched > 0 ? load_summary(ledger.store(), key) : std::nullopt;
    if (known) count_in(census, *known, -1);
    ++census.unfinished;
  }
  if (only_cheapest) census.doubtful = census.tied;
  std::uint64_t all = 0;
  for (const Hidden first : {Hidden::First, Hidden::FirstStatic}) {
    const PredicateId p = hidden_predicate(ledger.division(), first);
    all += count_all_facts(ledger.bulk_facts(p), ledger.bulk_layout().primary(p));
  }
  // After a rewind the census is ahead of the bulk, until the next run.
  const std::uint64_t others = census.doubtful + census.impossible + census.unfinished;
  return {all - std::min(all, others), census.doubtful, census.impossible, census.unfinished};
}

std::string explain_first_entity(const Ledger& ledger, std::string_view kind, std::uint64_t count) {
  const std::optional<Entry> first = ledger.store().entry_after(kind, "");
  if (!first) throw_damaged("the record of an entity is missing");
  std::string text = about(ledger.program(), first->key.substr(kind.size()), first->value);
  if (count > 1) text += fmt::format("\n  varve_entities lists {} more such entities", count - 1);
  return text;
}

std::string describe_left_out(const EntityCounts& entities) {
  const std::uint64_t count = entities.impossible + entities.unfinished;
  if (count == 0) return "";
  return fmt::format("this leaves out {} {}: {} with no model, {} unfinished; see varve_entities",
                     count, count == 1 ? "entity" : "entities", entities.impossible,
                     entities.unfinished);
}

std::string describe_model_count(std::uint64_t models, double log10_models) {
  if (models < UINT64_MAX) return std::to_string(models);
  // Rounding may carry into the exponent.
  const double exponent = std::floor(log10_models - std::log10(0.995));
  return fmt::format("{:.1f}e{:.0f}", std::max(1.0, std::pow(10, log10_models - exponent)),
                     exponent);
}

Status with_later_input(Status status, const Ledger& later) {
  describe_commit(later, status);
  status.complete = false;
  status.provisional = true;
  return status;
}

Status read_status(const Reader& reader) {
  const Ledger& ledger = reader.ledger();
  const std::optional<EntityRecord>& own = reader.summary();
  const bool is_own_known = !own || (own->is_counted && !own->is_under_way);
  const Census& census = ledger.state.census;
  Status status{.models = reader.model_count(),
                .revised_inputs = reader.combines() ? census.revised_inputs
                                  : own             ? own->revised_inputs
                                                    : 0,
                .complete = has_caught_up(ledger) && is_own_known && (!own || own->is_finished),
                .missing_extensions = ledger.missing_extensions(),
                .log10_models = reader.count().log10,
                .has_choices = ledger.division().search != nullptr};
  describe_commit(ledger, status);
  status.last_change = ledger.feed.last_change;
  if (reader.combines()) status.entities = count_entities(ledger, reader.has_only_cheapest());
  if (!reader.has_model()) {
    status.no_model =
        reader.has_failed()
            ? explain_no_model(reader.program(), ledger.bulk.failures)
            : about(reader.program(), reader.entity().value_or(""),
                    explain_no_model(reader.program(), reader.models()->graph().record));
    return status;
  }
  if (reader.combines()) {
    status.complete &= census.unfinished == 0;
    if (census.impossible > 0)
      status.no_model = explain_first_entity(ledger, keys::kImpossible, census.impossible);
  }
  status.provisional =
      (own ? !is_own_known || own->models.saturated == 0 : ledger.bulk.state == State::Open) ||
      ledger.state.repair_from != kAfterAll || (status.has_choices && !has_caught_up(ledger));
  status.computed_through = as_time(ledger, last_time_point(reader));
  return status;
}

}  // namespace varve
