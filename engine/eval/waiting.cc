#include "engine/eval/waiting.h"

#include <array>

#include "storage/table/row_order.h"

namespace varve {

Word fact_item(const Layout& layout, PredicateId predicate, const Word* row, Pool& pool) {
  const Table& table = layout.primary(predicate);
  thread_local std::string bytes;
  bytes.clear();
  encode_int(0, bytes);
  encode_int(table.id, bytes);
  for (std::size_t slot = 0; slot < table.schema->width(); ++slot)
    encode(table.schema->slot_type(slot), row[slot], bytes);
  return pool.intern(bytes);
}

PredicateId read_fact_item(const Layout& layout, const Word& item, Pool& pool,
                           std::vector<Word>& row) {
  std::string_view bytes = blob_bytes(item);
  if (decode_int(bytes) != 0) throw_damaged("a waiting fact cannot be read");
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

bool read_waiting(const Ledger& ledger, Moment origin, Word from, Pool& pool, Rows& rows) {
  const Table& table = Layout::waiting();
  rows = Rows(table.schema->width());
  const auto extent = ledger.bulk.extents.find(table.id);
  if (extent == ledger.bulk.extents.end()) return false;
  Scan scan({&ledger.store(), {{ledger.bulk.segment, {from, extent->second.last}}}}, table, nullptr,
            {.whole_times = true});
  for (Rows batch; rows.empty() && scan.next(pool, batch);) {
    for (std::size_t i = 0, count = batch.size(); i < count; ++i) {
      if (origin_of(batch[i]) < origin) rows.append(batch[i]);
    }
  }
  return !rows.empty();
}

}  // namespace varve
