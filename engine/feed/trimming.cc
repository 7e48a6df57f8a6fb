#include "engine/feed/trimming.h"

#include "engine/feed/change_log.h"
#include "storage/base/assert.h"

namespace varve {
namespace {

std::optional<Word> time_of(const FactChange& change, const FeedRecord::Table& table) {
  if (!table.is_timed || change.is_erased || change.fact.values.empty()) return std::nullopt;
  const Value& time = change.fact.values[0];
  if (const auto* stamp = std::get_if<Timestamp>(&time)) return stamp->time_since_epoch().count();
  if (const auto* number = std::get_if<std::int64_t>(&time)) return *number;
  return std::nullopt;
}

/// The number of the last change that can go. One that has no time goes with the next that has.
std::uint64_t last_to_forget(bool spares_new, const Ledger& ledger, ForgetReport& report) {
  const FeedRecord& feed = ledger.feed;
  const Word begins = ledger.history.begins;
  std::uint64_t last = feed.first_change - 1;
  for (std::string key;
       const std::optional<Entry> stored = ledger.store().entry_after(keys::kChanges, key);) {
    key = stored->key;
    const ChangeEntry entry = ChangeEntry::decode(stored->value);
    const bool is_old = entry.clock < begins;
    if (spares_new && !is_old) return last;
    for (const FactChange& change : entry.changes) {
      const auto table =
          std::ranges::find(feed.tables, change.fact.predicate, &FeedRecord::Table::name);
      VARVE_ASSERT(table != feed.tables.end());
      const std::optional<Word> time = time_of(change, *table);
      if (time >= begins) return last;
      if (table->has_subscriber && change.number > table->delivered) {
        report.unprinted_table = table->name;
        return last;
      }
      if (time || is_old) last = change.number;
    }
  }
  return last;
}

void drop_changes_through(std::uint64_t last, const Transaction& txn) {
  for (std::string key;
       const std::optional<Entry> stored = txn.store.entry_after(keys::kChanges, key);) {
    key = stored->key;
    ChangeEntry entry = ChangeEntry::decode(stored->value);
    if (entry.changes.front().number > last) break;
    txn.store.erase(key, stored->value.size());
    std::erase_if(entry.changes, [&](const FactChange& change) { return change.number <= last; });
    if (!entry.changes.empty()) txn.store.put(key, entry.encode());
  }
  txn.ledger.feed.first_change = last + 1;
}

}  // namespace

void trim_feed(bool spares_new, const Transaction& txn, ForgetReport& report) {
  Store& store = txn.store;
  FeedRecord& feed = txn.ledger.feed;
  const Word begins = txn.ledger.history.begins;
  const std::uint64_t last = last_to_forget(spares_new, txn.ledger, report);
  report.changes = last + 1 - feed.first_change;
  drop_changes_through(last, txn);
  for (const FeedRecord::Table& table : feed.tables) {
    const std::string prefix = keys::numbered(keys::kRecorded, table.id);
    const std::string end = keys::numbered(prefix, begins);
    for (std::optional<std::string> key = prefix;
         table.is_timed && (key = store.first_key(prefix, *key)) && *key < end;)
      store.erase(*key, 0);
  }

  // A reject has no time of its own. It goes once all the input that it came with has.
  for (std::string key; const std::optional<Entry> entry = store.entry_after(keys::kRejects, key);
       ++report.rejects) {
    if (unpack_record<RejectRecord>(entry->value).clock >= begins) break;
    store.erase(key = entry->key, entry->value.size());
  }
  if (report.rejects > 0) drop_stale_requests(store);
}

void drop_stale_requests(Store& store) {
  store.for_each(keys::kRequests, [&](const Entry& entry) {
    if (!store.get(std::string(keys::kRejects).append(entry.value)))
      store.erase(std::string(entry.key), 0);
  });
}

}  // namespace varve
