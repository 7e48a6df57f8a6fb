#include "engine/forget/entity_pasts.h"

#include <fmt/format.h>

#include "engine/entities/entity_facts.h"
#include "engine/eval/waiting.h"
#include "engine/search/search.h"
#include "engine/state/entities.h"
#include "storage/base/sizes.h"

namespace varve {
namespace {

/// Those whose state may be other than empty. For one with no search, the bulk has its facts.
std::vector<std::string> entities_with_a_past(Word until, const ProgramPlan& search,
                                              const Ledger& ledger) {
  if (!is_partitioned(search.program)) return {""};
  std::set<std::string> entities = RememberedEntities(ledger).all;
  for (EntityCursor entity(ledger.store()); entity.next();) entities.emplace(entity.key());
  const auto is_on_paths = [&](PredicateId p) {
    const std::vector<Predicate>& all = search.program.predicates;
    return p >= kFirstDeclared && p < all.size() && !all[p].input && all[p].schema.timed;
  };
  for (PredicateId p = 0; p < search.program.predicates.size(); ++p) {
    const bool is_remembered =
        Pricer::slots_read(search.program, p) ||
        std::ranges::count(search.state.retentions, p, &Retention::predicate) > 0;
    if (!is_on_paths(p) || !is_remembered) continue;
    for_each_entity_in(ledger, p, times_between(ledger.history.searches_begin, until),
                       [&](const std::string& key, Word) { entities.insert(key); });
  }
  for_each_awaited_entity(ledger, until, [&](PredicateId p, const std::string& key) {
    if (is_on_paths(p)) entities.insert(key);
  });
  return {entities.begin(), entities.end()};
}

/// On one thread. It only reads the ledger and the store.
std::vector<EntityPastRecord> sum_up(std::span<const std::string> entities, Word until,
                                     const ProgramPlan& plan, const Transaction& txn,
                                     const Options& options, const RunOptions& run) {
  Store scratch({.memory = options.memory});
  scratch.draft_from(txn.store, INT64_MAX);
  ThreadPool alone(1);
  EntityFacts facts(txn.ledger, scratch, {entities.begin(), entities.end()});
  EntityGraph graph(txn.ledger, scratch);
  Search search(plan, graph, {txn.ledger, scratch, alone, options}, run, Watchdog::Clock::now());
  std::vector<EntityPastRecord> pasts;
  for (std::size_t i = 0; i < entities.size(); ++i) {
    const EntityPastRecord old = load_entity_past(txn.ledger, scratch, entities[i]);
    graph.adopt(entities[i], {}, [&facts, i](PredicateId p) { return facts.bulk_facts(i, p); });
    search.turn_to_entity(old);
    pasts.push_back(search.sum_up_until(until).value_or(old));
  }
  return pasts;
}

}  // namespace

void sum_up_entities(Word until, const Plans& plans, const Transaction& txn,
                     const RunOptions& run) {
  const ProgramPlan& plan = plans.search.value();
  const std::vector<std::string> entities = entities_with_a_past(until, plan, txn.ledger);
  const RunOptions limits{
      .max_models = run.max_models, .max_steps = run.max_steps, .max_facts = run.max_facts};
  // Host functions and callbacks run on the calling thread alone.
  ThreadPool alone(1);
  ThreadPool& threads = plan.program.extensions.functions.empty() ? txn.threads : alone;
  const std::size_t size =
      std::min(sizes.entities_at_once, entities.size() / (8 * threads.threads()) + 1);
  HistoryRecord after = txn.ledger.history;
  after.searches_begin = until;

  for (std::span<const std::string> rest = entities; !rest.empty();) {
    report_progress(txn.options, {Progress::Stage::Forgetting,
                                  fmt::format("{} entities", entities.size() - rest.size())});
    const std::span<const std::string> round =
        rest.first(std::min(rest.size(), 8 * threads.threads() * size));
    rest = rest.subspan(round.size());
    std::vector<std::vector<EntityPastRecord>> pasts((round.size() + size - 1) / size);
    threads.for_each(pasts.size(), [&](std::size_t batch, std::size_t lane) {
      Options options{.memory = txn.options.memory / threads.threads()};
      if (lane == 0) options.cancelled = txn.options.cancelled;
      const std::span<const std::string> own = round.subspan(batch * size);
      pasts[batch] =
          sum_up(own.first(std::min(size, own.size())), until, plan, txn, options, limits);
    });
    for (std::size_t i = 0; i < round.size(); ++i) {
      const std::string key = keys::named(keys::kEntityPast, round[i]);
      if (const std::optional<std::string> old = txn.store.get(key))
        txn.store.erase(key, old->size());
      const EntityPastRecord& past = pasts[i / size][i % size];
      if (!is_blank(past, after)) txn.store.put(key, pack_record(past));
    }
  }
  txn.ledger.history = after;
  txn.ledger.state.backlog.is_open = true;
  txn.ledger.state.backlog.all_from = kStaticMoment;
}

RememberedEntities::RememberedEntities(const Ledger& ledger) {
  ledger.store().for_each(keys::kEntityPast, [&](const Entry& entry) {
    const auto past = unpack_record<EntityPastRecord>(entry.value);
    const std::string& key = *all.emplace(entry.key.substr(keys::kEntityPast.size())).first;
    past.until < ledger.history.searches_begin ? void(whole.insert(key))
                                               : void(states += past.ways.size());
  });
}

void for_each_awaited_entity(const Ledger& ledger, Word begins,
                             absl::FunctionRef<void(PredicateId, const std::string&)> visit) {
  const Layout& layout = ledger.bulk_layout();
  const std::vector<Predicate>& predicates = layout.program().predicates;
  for (PredicateId p = 0; p < predicates.size(); ++p) {
    if (layout.lead(p) == 0 || predicates[p].entity.empty()) continue;
    read_encoded(ledger.derived_facts(p, Moment{begins} + layout.lead(p)), layout.primary(p),
                 {begins}, [&](std::string_view row) {
                   visit(p, encoded_slots(predicates[p].schema, row, predicates[p].entity));
                   return true;
                 });
  }
  Pool pool;
  std::vector<Word> row;
  Rows items;
  for (Moment from = begins;
       from <= kMaxTime && read_waiting(ledger, begins, static_cast<Word>(from), pool, items);
       pool.clear()) {
    for (std::size_t i = 0; i < items.size(); ++i) {
      const PredicateId p = read_fact_item(layout, items[i][kItemSlot], pool, row);
      const Predicate& declared = predicates[p];
      if (!declared.entity.empty())
        visit(p, encoded_slots(declared.schema, encode_row(declared.schema, row.data()),
                               declared.entity));
    }
    from = Moment{items.back()[0]} + 1;
  }
}

}  // namespace varve
