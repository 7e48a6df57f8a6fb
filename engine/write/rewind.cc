#include "engine/write/rewind.h"

#include <algorithm>

#include "engine/bulk/bulk_tables.h"
#include "storage/store/keys.h"

namespace varve {
void rewind_all(const Transaction& txn, Moment from) {
  Ledger& ledger = txn.ledger;
  Backlog& backlog = ledger.state.backlog;
  // Facts that come after all others concern only their own entities, which a run works out.
  const bool is_undone =
      from < ledger.bulk.next || (from > ledger.horizon() && from < backlog.reach);
  const Rewound rewound = BulkTables(txn).rewind(from);
  ledger.state.rewound_to = std::min(ledger.state.rewound_to, rewound.from);
  ledger.state.withdrawn += rewound.facts;
  ledger.state.kept_until = std::min(ledger.state.kept_until, from);
  backlog.is_open = true;
  backlog.seen_until = std::min(backlog.seen_until, from);
  if (is_undone) rewind_searches(txn, from);
}

void rewind_searches(const Transaction& txn, Moment from) {
  Backlog& backlog = txn.ledger.state.backlog;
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

void drop_all_derived(const Transaction& txn) {
  Store& store = txn.store;
  StateRecord& state = txn.ledger.state;
  const auto erase_all = [&](std::string_view prefix) {
    store.for_each(prefix, [&](const Entry& entry) {
      store.erase(std::string(entry.key), entry.key.size() + entry.value.size());
      store.spill();
    });
  };
  for (const std::string_view kind :
       {keys::kBlock, keys::kDue, keys::kEntity, keys::kWake, keys::kUnfinished, keys::kImpossible,
        keys::kRepair, keys::kWindows}) {
    erase_all(kind);
  }
  for (std::string from(1, keys::kChunk);
       const auto key = store.first_key({&keys::kChunk, 1}, from);) {
    std::string_view rest = std::string_view(*key).substr(1);
    const SegmentId segment = decode_int(rest);
    if (segment != kInputSegment && segment != txn.ledger.history.segment)
      erase_all(keys::segment_prefix(segment));
    from = successor(keys::segment_prefix(segment));
  }
  state.kept.clear();
  state.kept_until = kBeforeAll;
  state.repair_from = kAfterAll;
  state.census = {};
  state.backlog = {};
  state.overlays.clear();
  ++txn.ledger.revisions_of_past;
  txn.ledger.bulk = {.segment = txn.ledger.new_id()};
}

Moment first_affected(const Plans& plans, PredicateId predicate, Word time) {
  if (plans.bulk.program.predicates[predicate].schema.timed) return time;
  return std::min(plans.bulk.first_read[predicate], plans.first_seen(predicate));
}

Amendment late_changes(const StoreView& store) {
  const std::optional<std::string> stored = store.get(keys::kRepair);
  return stored ? unpack_record<Amendment>(*stored) : Amendment{};
}

void set_late_changes(const Transaction& txn, const Amendment& changes, Moment from) {
  const bool has_any = changes != Amendment{};
  if (has_any) {
    txn.store.put(std::string(keys::kRepair), pack_record(changes));
  } else if (txn.ledger.state.repair_from != kAfterAll) {
    txn.store.erase(std::string(keys::kRepair), 0);
  }
  txn.ledger.state.repair_from = has_any ? from : kAfterAll;
}

}  // namespace varve
