#include "engine/eval/waiting.h"

#include <array>

#include "storage/table/row_order.h"

namespace varve {

Word fact_item(const Layout& layout, PredicateId predicate, const Word* row, Pool& pool) {
  const Table& table = layout.primary(predicate);
  std::string bytes;
  encode_int(static_cast<Word>(ItemKind::Fact), bytes);
  encode_int(table.id, bytes);
  return pool.intern(bytes + encode_row(*table.schema, row));
}

std::optional<PredicateId> read_fact_item(const Layout& layout, const Word& item, Pool& pool,
                                          std::vector<Word>& row) {
  std::string_view bytes = blob_bytes(item);
  if (static_cast<ItemKind>(decode_int(bytes)) != ItemKind::Fact) return std::nullopt;
  const PredicateId predicate = layout.predicate_of(decode_int(bytes));
  const Schema& schema = *layout.primary(predicate).schema;
  row.resize(schema.width());
  decode_row(schema, bytes, pool, row.data());
  return predicate;
}

void Waiting::collect_due(Word time, std::vector<Word>& items) const {
  for (auto next = by_due_.lower_bound({time, 0}); next != by_due_.end() && next->first == time;
       ++next) {
    items.push_back(items_[next->second].bytes);
  }
}

void Waiting::truncate(std::size_t size) {
  for (; items_.size() > size; items_.pop_back()) {
    known_.erase(items_.back().bytes);
    by_due_.erase({items_.back().due, items_.size() - 1});
  }
  flushed_ = std::min(flushed_, size);
}

void Waiting::undo_from(Moment moment) {
  std::size_t size = items_.size();
  while (size > 0 && items_[size - 1].origin >= moment) --size;
  truncate(size);
}

void Waiting::clear() {
  if (!items_.empty()) *this = {};
}

Rows Waiting::take_unflushed() {
  const Schema& schema = *Layout::waiting().schema;
  Rows rows(schema.width());
  for (; flushed_ < items_.size(); ++flushed_) {
    const Item& item = items_[flushed_];
    rows.append(waiting_row(item.due, item.origin, item.bytes).data());
  }
  return rows;
}

bool read_waiting(const Forest& forest, SegmentId tip, Moment origin, Word from, Pool& pool,
                  Rows& rows) {
  const Table& table = Layout::waiting();
  rows = Rows(table.schema->width());
  for (;;) {
    std::optional<Word> complete_through;
    Moment end = origin;
    for (SegmentId id = tip; id != kNoId; id = forest.segments[id].parent) {
      const SegmentRecord& segment = forest.segments[id];
      const auto extent = segment.extents.find(table.id);
      Rows batch;
      if (segment.from < end && extent != segment.extents.end() &&
          Scan({&forest.store(), {{id, {from, extent->second.last}}}}, table, nullptr,
               {.whole_times = true})
              .next(pool, batch)) {
        complete_through = std::min(complete_through.value_or(kMaxTime), batch.back()[0]);
        for (std::size_t i = 0, count = batch.size(); i < count; ++i) {
          if (origin_of(batch[i]) < end) rows.append(batch[i]);
        }
      }
      end = std::min(end, segment.from);
    }
    if (!complete_through) return false;
    sort_unique(table, rows);
    rows.resize(rows_through(rows[0], rows.size(), rows.width(), *complete_through));
    if (!rows.empty() || *complete_through == kMaxTime) return !rows.empty();
    from = *complete_through + 1;
  }
}

}  // namespace varve
