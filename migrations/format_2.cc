#include "migrations/format_2.h"

#include "engine/entities/tally.h"
#include "engine/reasoner/functions.h"
#include "engine/state/catalog.h"
#include "engine/state/entities.h"
#include "engine/state/fingerprint.h"
#include "engine/state/models.h"
#include "engine/state/scheduling.h"

namespace varve {
namespace {

void store_doubts(const Forest& search, const EntityRecord& summary, const Transaction& txn) {
  WriteContext context(txn.store, txn.threads, txn.write_options(false));
  OverlayChanges changes(txn.ledger.layout());
  EntityFacts facts(txn.ledger, txn.store, {""});
  Tally(txn.ledger, changes)
      .bring_up_to_date({&search, list_models(search), summary.cheapest}, facts, 0, kBeforeAll,
                        kAfterAll, context);
  changes.pack(context);
  changes.store(txn, context);
}

void adopt_search(std::string_view bytes, const Transaction& txn) {
  Ledger& ledger = txn.ledger;
  Store& store = txn.store;
  Forest search(Forest::Kind::Search, ledger, store);
  search.adopt(unpack_record<ForestRecord>(bytes));
  EntityRecord summary{.reach = reach_of(search)};
  summarize(search, summary);
  store.put(std::string(keys::kEntity), pack_entity(summary, search.record()));
  count_in(ledger.state.census, summary, 1);
  if (!summary.is_left_out()) store_doubts(search, summary, txn);

  Backlog& backlog = ledger.state.backlog;
  backlog = {.is_open = false, .seen_until = kAfterAll, .reach = summary.reach};
  if (!summary.is_finished) {
    store.put(std::string(keys::kUnfinished), "the search is paused");
  } else if (summary.models == 0) {
    store.put(std::string(keys::kImpossible), explain_no_model(search));
  }
  // Format 2 could fail to tell a search of a fact that a repair had derived for a later time.
  // Nothing shows whether it did, so the next run searches again wherever the bulk can have such
  // facts.
  const std::vector<Scheduling> scheduling = scheduling_of(*ledger.division().bulk);
  if (!std::ranges::all_of(scheduling, [](const Scheduling& of) { return of == Scheduling{}; }))
    backlog.all_from = kMinTime;
  // It did not note what a path was waiting for beyond the clock.
  if (const Moment next = ledger.horizon() + 1; is_time(next)) {
    store.put(keys::numbered(keys::kWake, static_cast<Word>(next)), "");
    backlog.next_wake = next;
  }
}

}  // namespace

void vouch_for_tables(Store& store, const Options& options) {
  const auto catalog = parse_record<CatalogRecord>(required_record(store, keys::kCatalog));
  std::vector<std::string> missing;
  const Division division =
      divide(restore_program(catalog, all_functions(), options.extensions, missing));
  // Today's prover knows more, and may have spared a predicate that the checker once made up.
  CatalogRecord fresh;
  record_program(*division.bulk, fresh);
  const auto name = [](const auto& entry) { return entry.first; };
  if (!std::ranges::equal(catalog.predicates, fresh.predicates, {}, name, name)) return;
  auto state = parse_record<StateRecord>(required_record(store, keys::kState));
  state.tables_fingerprint = tables_fingerprint(division);
  store.put(std::string(keys::kState), serialize_record(state));
}

void migrate_from_format_2(Store& store, ThreadPool& threads, const Options& options) {
  vouch_for_tables(store, options);
  const std::optional<std::string> search = store.get(kFormat2Search);
  if (!search) return;
  store.erase(std::string(kFormat2Search), search->size());
  Ledger ledger(store, all_functions(), options.extensions);
  if (ledger.is_outdated()) return;
  adopt_search(*search, {ledger, store, threads, options});
  ledger.save(store);
}

}  // namespace varve
