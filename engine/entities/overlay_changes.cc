#include "engine/entities/overlay_changes.h"

#include <algorithm>
#include <utility>

#include "storage/base/assert.h"
#include "storage/base/sizes.h"
#include "storage/table/row_order.h"
#include "storage/table/table_set.h"

namespace varve {

void OverlayChanges::add(Overlay overlay, PredicateId predicate, Direction direction,
                         std::string_view row, WriteContext& context) {
  const Schema& schema = *layout_->primary(predicate).schema;
  Change& change = changes_[{overlay, predicate, direction}];
  Rows& rows = change.batch.rows;
  if (rows.empty()) rows.reset(schema.width());
  rows.resize(rows.size() + 1);
  decode_row(schema, row, change.batch.pool, rows[rows.size() - 1]);
  ++rows_;
  earliest_ = std::min(earliest_, schema.timed ? rows.back()[0] : kStaticMoment);
  if (rows.size() >= sizes.flush) pack(predicate, change, context);
}

void OverlayChanges::pack(PredicateId predicate, Change& change, WriteContext& context) const {
  Rows& rows = change.batch.rows;
  if (rows.empty()) return;
  sort_unique(layout_->primary(predicate), rows);
  append_chunks(layout_->primary(predicate), rows[0], rows.size(), &context, change.pile);
  change.batch = {};
}

void OverlayChanges::pack(WriteContext& context) {
  for (auto& [name, change] : changes_) pack(std::get<PredicateId>(name), change, context);
}

void OverlayChanges::absorb(OverlayChanges& other) {
  for (auto& [name, change] : std::exchange(other.changes_, {})) {
    VARVE_ASSERT(change.batch.rows.empty());
    add_to(changes_[name].pile, std::move(change.pile));
  }
  rows_ += std::exchange(other.rows_, 0);
  earliest_ = std::min(earliest_, other.earliest_);
}

void OverlayChanges::store(const Transaction& txn, WriteContext& context) {
  for (auto& entry : std::exchange(changes_, {})) {
    const SegmentId segment = segment_of(std::get<Overlay>(entry.first));
    const std::span<const Table> tables = layout_->tables(std::get<PredicateId>(entry.first));
    const std::uint64_t rows = count_rows(entry.second.pile);
    txn.ledger.edit_extent(segment, tables[0].id, [&](Extent& extent) {
      const Changed changed =
          TableSet(segment, tables, extent, context)
              .change(std::move(entry.second.pile), std::get<Direction>(entry.first));
      VARVE_ASSERT(changed.rows == rows);
    });
  }
  rows_ = 0;
}

}  // namespace varve
