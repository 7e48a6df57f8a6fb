#include "engine/feed/recorder.h"

#include <list>

#include "engine/feed/change_log.h"
#include "engine/state/status.h"
#include "storage/value/dynamic.h"
#include "storage/value/value_encoding.h"

namespace varve {
namespace {

using Recorded = FeedRecord::Table;

Recorded& recorded_table(FeedRecord& feed, const std::string& name) {
  const auto found = std::ranges::find(feed.tables, name, &Recorded::name);
  return found != feed.tables.end()
             ? *found
             : feed.tables.emplace_back(Recorded{.name = name, .id = feed.next_table++});
}

std::vector<std::string> column_names(const Schema& schema) {
  std::vector<std::string> names;
  names.reserve(schema.columns.size());
  for (const Column& column : schema.columns) names.push_back(column.name);
  return names;
}

/// One table beside its copy, in the order of time.
class Comparison {
 public:
  Comparison(Recorded& recorded, const Reader& reader, const std::set<StoredFact>& earlier,
             Moment from, Store& store, ChangeWriter& changes)
      : recorded_(recorded),
        table_(recorded.name),
        reader_(reader),
        store_(store),
        changes_(changes),
        prefix_(keys::numbered(keys::kRecorded, recorded.id)),
        rows_(&reader, table_, earlier, from, reader.history_begins()) {
    const Schema* schema = rows_.schema();
    if (schema == nullptr || schema->timed != recorded.is_timed ||
        column_names(*schema) != recorded.columns) {
      withdraw_all();
      recorded.is_timed = schema != nullptr && schema->timed;
      recorded.columns = schema != nullptr ? column_names(*schema) : std::vector<std::string>();
      return;
    }
    const TableId id = reader.layout().primary(reader.program().find(table_.predicate).value()).id;
    for (const auto& [same, row] : facts_in(earlier, id)) {
      const Word time = time_of_encoded(row);
      if (rows_.times().contains(time)) break;
      if (store_.get(key_at(time) + values_of(row))) earlier_.emplace_back(time, values_of(row));
    }
    if (!rows_.times().empty()) next_key_ = store_.first_key(prefix_, key_at(rows_.times().first));
  }

  Moment next_time() const {
    const Moment copied = !earlier_.empty() ? earlier_.front().first
                          : next_key_       ? split(*next_key_).first
                                            : kAfterAll;
    return std::min(copied, rows_.next_time());
  }

  void compare_at(Word time) {
    std::set<std::string> gone;
    for (; !earlier_.empty() && earlier_.front().first == time; earlier_.pop_front())
      gone.insert(std::move(earlier_.front().second));
    for (; next_key_ && split(*next_key_).first == time;
         next_key_ = store_.first_key(prefix_, *next_key_ + '\0'))
      gone.emplace(split(*next_key_).second);
    std::vector<std::string> came;
    for (const std::string& row : rows_.take(time)) {
      if (std::string values = values_of(row); gone.erase(values) == 0)
        came.push_back(std::move(values));
    }
    for (const std::string& values : gone) {
      if (!is_beyond_pause(time) && !suspends(time, values)) withdraw(time, values);
    }
    for (const std::string& values : came) {
      store_.insert(key_at(time) + values, "");
      changes_.add(recorded_, true, values);
    }
  }

 private:
  std::string key_at(Word time) const { return keys::numbered(prefix_, time); }
  std::pair<Word, std::string_view> split(std::string_view key) const {
    key.remove_prefix(prefix_.size());
    const Word time = decode_int(key);
    return {time, key};
  }
  std::string values_of(const std::string& row) const {
    std::string bytes;
    encode_values(fact_of(*rows_.schema(), row).values, bytes);
    return bytes;
  }

  void withdraw(Word time, std::string_view values) {
    changes_.add(recorded_, false, values);
    store_.erase(key_at(time).append(values), 0);
  }
  void withdraw_all() {
    store_.for_each(prefix_, [&](const Entry& entry) {
      std::apply(std::bind_front(&Comparison::withdraw, this), split(entry.key));
    });
    changes_.flush();
  }

  /// What a run has not come to yet is unknown, and no news.
  bool is_beyond_pause(Word time) const {
    return recorded_.is_timed && time >= reader_.computed_until(1);
  }

  /// Whether the fact has left only because its entity's search is unfinished. It then stays in the
  /// record until that search tells.
  bool suspends(Word time, std::string_view values) {
    if (!table_.quorum || !reader_.has_unfinished()) return false;
    const Schema& schema = *rows_.schema();
    Pool pool;
    std::vector<Word> row(schema.width());
    try {
      from_fact(schema, {schema.name, decode_values(values)}, pool, row.data());
    } catch (const Error&) {
      return false;  // The columns have other types now.
    }
    const std::optional<std::string> entity =
        table_.entity_of(reader_, encode_row(schema, row.data()));
    if (!entity || !is_unfinished(reader_, *entity)) return false;
    Moment& earliest = recorded_.suspended.try_emplace(*entity, kAfterAll).first->second;
    earliest = std::min<Moment>(earliest, schema.timed ? time : kBeforeAll);
    return true;
  }

  Recorded& recorded_;
  ShownTable table_;
  const Reader& reader_;
  Store& store_;
  ChangeWriter& changes_;
  std::string prefix_;
  DisturbedRows rows_;
  std::deque<std::pair<Word, std::string>> earlier_;  // Of the copy: the disturbed single facts,
  std::optional<std::string> next_key_;               // and the first that is left of the others.
};

/// Each table comes with the moment from which any of its facts may differ.
void record(const std::vector<std::pair<Recorded*, Moment>>& tables, const Reader& reader,
            const std::set<StoredFact>& earlier, const Transaction& txn) {
  ChangeWriter changes(txn.ledger, txn.store);
  const Moment known_until = reader.has_model() ? reader.computed_until(1) : kBeforeAll;
  std::list<Comparison> comparisons;
  for (auto [table, from] : tables) {
    std::erase_if(table->suspended, [&, &from = from](const auto& entry) {
      if (is_unfinished(reader, entry.first)) return false;
      from = std::min(from, entry.second);
      return true;
    });
    comparisons.emplace_back(*table, reader, earlier, std::min(from, known_until), txn.store,
                             changes);
  }
  while (!comparisons.empty()) {
    const auto first = std::ranges::min_element(comparisons, {}, &Comparison::next_time);
    if (first->next_time() == kAfterAll) break;
    first->compare_at(static_cast<Word>(first->next_time()));
    if (!txn.store.crowded()) continue;
    changes.flush();
    txn.ledger.save(txn.store);
    txn.store.commit();
  }
  changes.flush();
  for (const auto& [table, from] : tables) table->unrecorded_from = known_until;
}

}  // namespace

void note_unrecorded(FeedRecord& feed, Moment from) {
  for (Recorded& table : feed.tables) table.unrecorded_from = std::min(table.unrecorded_from, from);
}

void subscribe(const ShownTable& table, const Reader& shown, const Transaction& txn) {
  Recorded& recorded = recorded_table(txn.ledger.feed, table.name);
  if (recorded.has_subscriber) return;
  if (recorded.unrecorded_from == kBeforeAll && table.is_known_to(shown)) {
    const bool was_interim = txn.store.is_interim();
    txn.store.set_interim(true);
    record({{&recorded, kBeforeAll}}, shown, {}, txn);
    txn.store.set_interim(was_interim);
    // What is shown may be older than the latest commit.
    if (was_interim) recorded.unrecorded_from = kBeforeAll;
  }
  recorded.has_subscriber = true;
  recorded.delivered = txn.ledger.feed.last_change;
}

RunRecorder::RunRecorder(const Transaction& txn) : txn_(txn) {
  FeedRecord& feed = txn.ledger.feed;
  for (const std::string& name : txn.ledger.program().published) recorded_table(feed, name);
  for (Recorded& table : feed.tables)
    unrecorded_.push_back(std::exchange(table.unrecorded_from, kBeforeAll));
}

void RunRecorder::end(const Disturbance& disturbance, bool is_finished,
                      const FunctionTable& functions) {
  Ledger& ledger = txn_.ledger;
  std::optional<Reader> reader;
  std::vector<std::pair<Recorded*, Moment>> due;
  for (std::size_t i = 0; i < unrecorded_.size(); ++i) {
    Recorded& table = ledger.feed.tables[i];
    // One that is merely no longer published stays as it was recorded, until it is again.
    const bool is_dropped =
        !table.columns.empty() && !ledger.program().find(ShownTable(table.name).predicate);
    if (!table.has_subscriber && !is_dropped &&
        std::ranges::count(ledger.program().published, table.name) == 0)
      continue;
    Moment from = std::min(unrecorded_[i], disturbance.from);
    if (is_finished && !reader && !ledger.state.is_recomputing) {
      ledger.save(txn_.store);
      reader.emplace(txn_.store.fork(), functions, txn_.options, ledger.compiled());
    }
    if (reader && ShownTable(table.name).is_known_to(*reader)) {
      due.emplace_back(&table, from);
      continue;
    }
    for (const auto& [id, row] : disturbance.facts) {
      const bool is_timed =
          id == Layout::waiting().id ||
          ledger.bulk_layout().primary(ledger.bulk_layout().predicate_of(id)).schema->timed;
      from = std::min<Moment>(from, is_timed ? time_of_encoded(row) : kBeforeAll);
    }
    table.unrecorded_from = from;
  }
  if (reader) record(due, *reader, disturbance.facts, txn_);
}

}  // namespace varve
