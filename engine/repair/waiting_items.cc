#include "engine/repair/waiting_items.h"

#include "engine/eval/waiting.h"
#include "engine/repair/cost_limit.h"

namespace varve {

WaitingItems::Origins& WaitingItems::load(Word time) {
  VARVE_ASSERT(time >= first_);  // The store does not have the changes that were forgotten.
  const auto [entry, is_new] = loaded_.try_emplace(time);
  const SegmentId segment = ledger_.bulk.segment_of(ledger_.bulk_path());
  if (!is_new || !ledger_.bulk.segments[segment].extents.contains(Layout::waiting().id))
    return entry->second;
  cost_ += cost::kSeek;
  Scan scan({&ledger_.store(), {{segment}}}, Layout::waiting(), nullptr, {.times = {time, time}});
  Pool items;
  for (Rows rows; scan.next(items, rows); items.clear()) {
    for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
      Ground fact;
      fact.predicate =
          read_fact_item(ledger_.bulk_layout(), rows[i][kItemSlot], pool_, fact.row).value();
      entry->second[std::move(fact)].insert(origin_of(rows[i]));
      cost_ += cost::kTask;
    }
  }
  return entry->second;
}

StoredFact WaitingItems::stored(const Ground& fact, Moment origin) {
  Pool scratch;
  const Word item = fact_item(ledger_.bulk_layout(), fact.predicate, fact.row.data(), scratch);
  return {Layout::waiting().id,
          encode_row(*Layout::waiting().schema, waiting_row(fact.row[0], origin, item).data())};
}

void WaitingItems::add(const Ground& fact, Moment origin, Amendment& changes) {
  const bool is_new = load(fact.row[0])[fact].insert(origin).second;
  VARVE_ASSERT(is_new && origin < fact.row[0]);
  changes += {.added = {stored(fact, origin)}};
}

void WaitingItems::remove(const Ground& fact, Moment origin, Amendment& changes) {
  Origins& all = load(fact.row[0]);
  const auto found = all.find(fact);
  VARVE_ASSERT(found != all.end() && found->second.contains(origin));
  found->second.erase(origin);
  if (found->second.empty()) all.erase(found);
  changes += {.removed = {stored(fact, origin)}};
}

}  // namespace varve
