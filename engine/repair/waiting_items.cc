#include "engine/repair/waiting_items.h"

#include "engine/eval/waiting.h"
#include "engine/repair/cost_limit.h"

namespace varve {

WaitingItems::Origins& WaitingItems::load(Word time) {
  VARVE_ASSERT(time >= first_);  // The store does not have the changes that were forgotten.
  const auto [entry, is_new] = loaded_.try_emplace(time);
  const SegmentId segment = ledger_.bulk.segment;
  if (!is_new || !ledger_.bulk.extents.contains(Layout::waiting().id)) return entry->second;
  cost_ += cost::kSeek;
  Scan scan({&ledger_.store(), {{segment}}}, Layout::waiting(), nullptr, {.times = {time, time}});
  Pool items;
  for (Rows rows; scan.next(items, rows); items.clear()) {
    for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
      Ground fact;
      fact.predicate = read_fact_item(ledger_.bulk_layout(), rows[i][kItemSlot], pool_, fact.row);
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

bool WaitingItems::add(const Ground& fact, Moment origin) {
  VARVE_ASSERT(origin < fact.row[0]);
  std::set<Moment>& origins = load(fact.row[0])[fact];
  if (!origins.empty() && *origins.begin() <= origin) return false;
  origins.insert(origin);
  changes_.added.insert(stored(fact, origin));
  return true;
}

bool WaitingItems::remove(const Ground& fact, Moment origin) {
  Origins& all = load(fact.row[0]);
  const auto found = all.find(fact);
  if (found == all.end() || found->second.erase(origin) == 0) return false;
  const bool was_first = found->second.empty() || *found->second.begin() > origin;
  if (found->second.empty()) all.erase(found);
  changes_.removed.insert(stored(fact, origin));
  return was_first;
}

}  // namespace varve
