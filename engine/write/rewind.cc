#include "engine/write/rewind.h"

#include <algorithm>

#include "engine/search/path_tree.h"

namespace varve {
namespace {

std::uint64_t count_derived(const Forest& forest, std::size_t declared) {
  std::uint64_t rows = 0;
  for (const auto& [id, segment] : forest.segments.all()) {
    for (const auto& [table, extent] : segment.extents) {
      if (table == Layout::waiting().id) continue;
      const PredicateId p = forest.layout().predicate_of(table);
      if (p >= kFirstDeclared && p < declared) rows += extent.rows;
    }
  }
  return rows;
}

void rewind_forest(Forest& forest, const Transaction& txn, Moment from) {
  StateRecord& state = txn.ledger.state;
  const std::size_t declared = txn.ledger.program().end_of_declared();
  const std::uint64_t before = count_derived(forest, declared);
  PathTree tree(forest, txn);
  state.rewound_to = std::min(state.rewound_to, tree.rewind(from));
  tree.segments().tidy();
  state.withdrawn += before - std::min(before, count_derived(forest, declared));
}

}  // namespace

void rewind_all(const Transaction& txn, Moment from) {
  Ledger& ledger = txn.ledger;
  Backlog& backlog = ledger.state.backlog;
  // Facts that come after all others concern only their own entities, which a run works out.
  const bool is_undone =
      from < ledger.bulk_position().next || (from > ledger.horizon() && from < backlog.reach);
  rewind_forest(ledger.bulk, txn, from);
  ledger.state.kept_until = std::min(ledger.state.kept_until, from);
  backlog.is_open = true;
  backlog.seen_until = std::min(backlog.seen_until, from);
  if (is_undone || ledger.has_one_search()) rewind_searches(txn, from);
}

void rewind_searches(const Transaction& txn, Moment from) {
  Backlog& backlog = txn.ledger.state.backlog;
  if (txn.ledger.has_one_search()) return rewind_forest(txn.ledger.search, txn, from);
  if (!is_partitioned(txn.ledger.program())) return;
  backlog.is_open = true;
  backlog.all_from = std::min(backlog.all_from, from);
}

Moment set_clock(const Transaction& txn, Moment until) {
  const Moment old_horizon = txn.ledger.horizon();
  txn.ledger.state.until = until;
  const Moment horizon = txn.ledger.horizon();
  const Moment undone_from = horizon < old_horizon ? horizon + 1 : kAfterAll;
  // If it has gone forward nothing is undone, but finished paths have more to do.
  if (horizon != old_horizon) rewind_all(txn, undone_from);
  return undone_from;
}

void plant_forests(const Transaction& txn) {
  Ledger& ledger = txn.ledger;
  ledger.bulk.adopt({});
  ledger.search.adopt({});
  ledger.state.census = {};
  ledger.state.backlog = {};
  ledger.state.overlays.clear();
  PathTree(ledger.bulk, txn).create_root();
  if (ledger.has_one_search()) PathTree(ledger.search, txn).create_root();
}

Moment first_affected(const Plans& plans, PredicateId predicate, Word time) {
  if (plans.bulk.program.predicates[predicate].schema.timed) return time;
  return std::min(plans.bulk.first_read[predicate],
                  plans.search ? plans.search->first_read[predicate] : kAfterAll);
}

Amendment late_changes(const StoreView& store) {
  const std::optional<std::string> stored = store.get(keys::kRepair);
  if (!stored) return {};
  std::string_view bytes = *stored;
  return unpack_record<Amendment>(bytes);
}

void set_late_changes(const Transaction& txn, const Amendment& changes, Moment from) {
  const bool has_any = changes != Amendment{};
  if (has_any) {
    std::string bytes;
    pack_record(changes, bytes);
    txn.store.put(std::string(keys::kRepair), std::move(bytes));
  } else if (txn.ledger.state.repair_from != kAfterAll) {
    txn.store.erase(std::string(keys::kRepair), 0);
  }
  txn.ledger.state.repair_from = has_any ? from : kAfterAll;
}

}  // namespace varve
