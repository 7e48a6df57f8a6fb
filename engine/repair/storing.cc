#include "engine/repair/storing.h"

#include <algorithm>
#include <ranges>

#include "engine/eval/windows.h"
#include "storage/base/assert.h"
#include "storage/table/table_set.h"

namespace varve {
namespace {

/// The key of the one state that a row of the window's own scan is in, if the row tells it.
std::optional<std::string> window_key(const Window& window, const Access& access,
                                      const Schema& schema, const std::string& row) {
  std::string key;
  for (const auto& [reg, type] : window.key) {
    const auto part = std::ranges::find(access.key, reg, &Access::Slot::reg);
    if (part == access.key.end()) return std::nullopt;
    key += encoded_slots(schema, row, {&part->slot, 1});
  }
  return key;
}

void forget_window(const Step& step, const Layout& layout, const Amendment& changes,
                   SavedWindows& saved) {
  const Window& window = step.window.value();
  TimeRange of_any_key = kNoTime;
  for (const std::set<StoredFact>* facts : {&changes.added, &changes.removed}) {
    for (const PredicateId other : window.also_reads) {
      if (!facts_in(*facts, layout.primary(other).id).empty()) of_any_key = {};
    }
    for_each_window_scan(step, [&](const Step& scan) {
      const Table& table = layout.primary(scan.access.predicate);
      for (const auto& [id, row] : facts_in(*facts, table.id)) {
        const TimeRange time{time_of_encoded(row), time_of_encoded(row)};
        const std::optional<std::string> key = window_key(window, scan.access, *table.schema, row);
        key ? saved.forget(window.id, key, time) : void(of_any_key = of_any_key | time);
      }
    });
  }
  if (!of_any_key.empty()) saved.forget(window.id, std::nullopt, of_any_key);
}

}  // namespace

void store_changes(const Amendment& changes, const Transaction& txn) {
  BulkRecord& bulk = txn.ledger.bulk;
  const Layout& layout = txn.ledger.bulk_layout();
  const SegmentId segment = bulk.segment;
  WriteContext context(txn.store, txn.threads, {txn.options.memory / 2});
  for (const Direction direction : {Direction::Remove, Direction::Add}) {
    const std::set<StoredFact>& facts =
        direction == Direction::Add ? changes.added : changes.removed;
    for (auto next = facts.begin(); next != facts.end();) {
      const TableId id = next->first;
      const std::span<const Table> tables = id == Layout::waiting().id
                                                ? std::span(&Layout::waiting(), 1)
                                                : layout.tables(layout.predicate_of(id));
      Batch batch{{}, Rows(tables[0].schema->width())};
      for (; next != facts.end() && next->first == id; ++next) {
        batch.rows.resize(batch.rows.size() + 1);
        decode_row(*tables[0].schema, next->second, batch.pool, batch.rows[batch.rows.size() - 1]);
      }
      txn.ledger.edit_extent(segment, id, [&](Extent& extent) {
        const Changed changed =
            TableSet(segment, tables, extent, context)
                .change(make_run(tables[0], batch.rows[0], batch.rows.size(), context), direction);
        VARVE_ASSERT(changed.rows == batch.rows.size());
      });
    }
  }
  // Its facts were all derived before its end, which a rewind relies on.
  bulk.end = std::max(bulk.end, bulk.next);
}

void forget_windows(const ProgramPlan& plan, const Amendment& changes, const Transaction& txn) {
  const std::optional<std::string> bytes = txn.store.get(keys::kWindows);
  if (!bytes || bytes->empty()) return;
  SavedWindows saved(plan.frame.windows);
  saved.restore(*bytes, kAfterAll);
  const auto visit = [&](const Step& step) {
    if (step.window) forget_window(step, txn.ledger.bulk_layout(), changes, saved);
  };
  for (const RulePlan& rule : plan.phase(kMinTime).rules) {
    for_each_step(rule.full.steps, visit);
    for (const RulePlan::Delta& delta : rule.deltas) for_each_step(delta.plan.steps, visit);
  }
  txn.store.put(std::string(keys::kWindows), saved.serialize());
}

}  // namespace varve
