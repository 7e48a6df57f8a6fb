#include "engine/bulk/bulk_tables.h"

#include "engine/eval/waiting.h"
#include "storage/table/scan.h"

namespace varve {

std::span<const Table> BulkTables::tables_of(TableId primary) const {
  if (primary == Layout::waiting().id) return {&Layout::waiting(), 1};
  const Layout& layout = txn_.ledger.bulk_layout();
  return layout.tables(layout.predicate_of(primary));
}

void BulkTables::write(TableId primary, Run rows, Moment end, WriteContext& context) {
  txn_.ledger.edit_extent(bulk_.segment, primary, [&](Extent& extent) {
    TableSet(bulk_.segment, tables_of(primary), extent, context)
        .change(std::move(rows), Direction::Add);
  });
  bulk_.end = std::max(bulk_.end, end);
}

void BulkTables::erase(TableId primary) {
  if (!bulk_.extents.contains(primary)) return;
  WriteContext context = write_context();
  txn_.ledger.edit_extent(bulk_.segment, primary, [&](Extent& extent) {
    TableSet(bulk_.segment, tables_of(primary), extent, context).clear();
  });
}

std::uint64_t BulkTables::count_derived() const {
  std::uint64_t rows = 0;
  for (const auto& [table, extent] : bulk_.extents) {
    if (table == Layout::waiting().id) continue;
    const PredicateId p = txn_.ledger.bulk_layout().predicate_of(table);
    if (p >= kFirstDeclared && p < txn_.ledger.program().end_of_declared()) rows += extent.rows;
  }
  return rows;
}

Rewound BulkTables::rewind(Moment changed) {
  using State = BulkRecord::State;
  changed = txn_.ledger.history.resumes_at(changed);
  const std::uint64_t facts = count_derived();
  const bool is_undone = (bulk_.next > changed && bulk_.end > changed) ||
                         (bulk_.next >= changed && bulk_.state == State::Failed);
  if (bulk_.end > changed && (bulk_.next > changed || txn_.ledger.state.kept_until > changed)) {
    bulk_.end = changed;
    for (auto next = bulk_.extents.begin(); next != bulk_.extents.end();) {
      const TableId table = next++->first;
      txn_.ledger.edit_extent(bulk_.segment, table,
                              [&](Extent& extent) { truncate(tables_of(table), extent, changed); });
    }
  }
  if (bulk_.state == State::Exhausted || bulk_.next >= changed) {
    bulk_.state = State::Open;
    bulk_.failures = {};
  }
  txn_.ledger.revisions_of_past += changed < bulk_.next || is_undone ? 1 : 0;
  bulk_.next = std::min(bulk_.next, changed);
  return {is_undone ? changed : kAfterAll, facts - count_derived()};
}

/// Drops the rows that were derived at or after `at`, but for those of forgotten history.
void BulkTables::truncate(std::span<const Table> tables, Extent& extent, Moment at) {
  WriteContext context = write_context();
  TableSet set(bulk_.segment, tables, extent, context);
  const HistoryRecord& history = txn_.ledger.history;
  if (tables[0].id == Layout::waiting().id) {
    if (at <= kStaticMoment && history.is_whole()) return set.clear();
    if (extent.last > at) set.change(waiting_since(at, context), Direction::Remove);
    return;
  }
  const Layout& layout = txn_.ledger.bulk_layout();
  const PredicateId predicate = layout.predicate_of(tables[0].id);
  if (!tables[0].schema->timed) {
    if (layout.static_moment(predicate) >= at) set.clear();
  } else if (at <= kMinTime && history.is_whole()) {
    set.clear();
  } else if (const Moment time = std::max<Moment>(at, history.begins) + layout.lead(predicate);
             time <= extent.last) {
    set.truncate(static_cast<Word>(time));
  }
}

/// An item is due later than it was derived, so the search for them can begin at `at`.
Pile BulkTables::waiting_since(Moment at, WriteContext& context) const {
  const Table& table = Layout::waiting();
  Pile pile;
  Scan scan({&txn_.store, {{bulk_.segment, times_between(at, kAfterAll)}}}, table, nullptr);
  Pool pool;
  Rows found(table.schema->width());
  for (Rows rows; scan.next(pool, rows); pool.clear(), found.clear()) {
    for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
      const Moment origin = origin_of(rows[i]);
      if (origin >= at && txn_.ledger.history.resumes_at(origin) == origin) found.append(rows[i]);
    }
    append_chunks(table, found[0], found.size(), &context, pile);
  }
  return pile;
}

}  // namespace varve
