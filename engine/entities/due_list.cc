#include "engine/entities/due_list.h"

#include <absl/container/flat_hash_set.h>
#include <absl/hash/hash.h>

#include <algorithm>
#include <utility>

#include "engine/graph/invalidate.h"
#include "engine/state/entities.h"
#include "engine/state/progress.h"
#include "storage/base/sizes.h"
#include "storage/table/scan.h"

namespace varve {

bool DueList::is_met(PredicateId predicate) const {
  return predicate == hidden_predicate(plans_.division, Hidden::Met) ||
         predicate == hidden_predicate(plans_.division, Hidden::MetStatic);
}

void DueList::poll() {
  if (!is_repairing_ && ++visits_ % 4096 == 0) throw_if_cancelled(txn_.options);
}

static void add_to(DueRecord& due, const DueRecord& more) {
  due.changed = std::min(due.changed, more.changed);
  for (const LateChange& change : more.late) add_late_change(due.late, change);
}

void DueList::mark(const std::string& entity, const DueRecord& due, bool needs_search) {
  poll();
  Mark& known = marks_[entity];
  add_to(known.due, due);
  known.needs_search |= needs_search;
  if (marks_.size() < sizes.tally) return;
  flush();
  // An entity that is listed twice is searched once, so the backlog may be taken in again.
  if (!is_repairing_ && txn_.store.crowded()) {
    txn_.ledger.save(txn_.store);
    txn_.store.commit_in_background();
  }
}

void DueList::flush() {
  // Until an entity is first listed, there is nothing to look for.
  const bool is_first = !txn_.store.entry_after(keys::kDue, "");
  for (const auto& [entity, mark] : std::exchange(marks_, {})) {
    if (!mark.needs_search && !txn_.store.get(keys::named(keys::kEntity, entity))) continue;
    std::string key = keys::named(keys::kDue, entity);
    const std::optional<std::string> listed = is_first ? std::nullopt : txn_.store.get(key);
    DueRecord due = listed ? unpack_record<DueRecord>(*listed) : DueRecord{};
    add_to(due, mark.due);
    std::string bytes = pack_record(due);
    listed ? txn_.store.put(std::move(key), std::move(bytes))
           : txn_.store.insert(std::move(key), std::move(bytes));
    backlog_.due_from = std::min({backlog_.due_from, mark.due.changed, first_late(mark.due.late)});
  }
}

/// A fact that starts no rule matters only at the times that a search has computed anyway. But one
/// without a key may count it in a cost, or make it a time point.
bool DueList::matters_only_if_reached(PredicateId predicate) const {
  return search_.drives[predicate] == ProgramPlan::Drives::None && is_keyed_search(search_.program);
}

void DueList::note_shared_change(PredicateId predicate, Moment moment) {
  Moment& from = matters_only_if_reached(predicate) ? backlog_.reached_from : backlog_.all_from;
  from = std::min(from, moment);
}

void DueList::note_change(PredicateId predicate, const std::string& row) {
  is_repairing_ = true;
  const Predicate& declared = plans_.bulk.program.predicates[predicate];
  const Moment first_seen = plans_.first_seen(predicate);
  const Moment moment = declared.schema.timed     ? time_of_encoded(row)
                        : first_seen != kAfterAll ? first_seen
                                                  : kStaticMoment;
  const bool is_own = is_met(predicate) || plans_.is_read_by_entity(predicate);
  if (!is_own && first_seen == kAfterAll) return;
  DueRecord due;
  if (!declared.schema.timed) {
    due.changed = moment;
  } else if (!is_met(predicate)) {
    due.late = {{predicate, time_of_encoded(row), time_of_encoded(row)}};
  }
  if (is_own) {
    mark(encoded_slots(declared.schema, row, declared.entity), due, is_met(predicate));
    backlog_.due_from = std::min(backlog_.due_from, is_met(predicate) ? moment : kAfterAll);
  } else if (due.late.empty()) {
    note_shared_change(predicate, moment);
  } else {
    add_late_change(backlog_.late, due.late[0]);
  }
}

void DueList::mark_entities_of(PredicateId predicate, TimeRange times,
                               const std::function<bool(const std::string&)>& may_have_search) {
  const bool timed = plans_.bulk.program.predicates[predicate].schema.timed;
  // Marking may commit, and an extent that a scan reads stays as it is meanwhile.
  for_each_entity_in(txn_.ledger, predicate, times, [&](const std::string& key, Word time) {
    poll();
    if (may_have_search(key)) mark(key, {timed ? time : kStaticChoiceMoment}, is_met(predicate));
  });
}

void DueList::take_in_new_facts(Moment end) {
  const Ledger& ledger = txn_.ledger;
  const TimeRange times = times_between(backlog_.seen_until, end);
  if (!is_keyed_search(search_.program)) {
    if (ledger.state.census.searched == 0) mark("", {kStaticMoment}, true);
  } else {
    const auto any = [](const std::string&) { return true; };
    if (backlog_.seen_until <= kStaticMoment)
      mark_entities_of(hidden_predicate(plans_.division, Hidden::MetStatic), {}, any);
    mark_entities_of(hidden_predicate(plans_.division, Hidden::Met), times, any);
  }
  const std::uint64_t searches = ledger.state.census.searched;
  if (searches == 0) return;

  std::vector<PredicateId> own;
  std::uint64_t rows = 0;
  for (PredicateId p = 0; p < search_.program.predicates.size(); ++p) {
    const Table& primary = ledger.layout().primary(p);
    if (!primary.schema->timed) continue;
    if (plans_.is_read_by_entity(p)) {
      own.push_back(p);
      rows += count_facts(ledger.bulk_facts(p), primary, times);
    } else if (plans_.first_seen(p) != kAfterAll) {
      Scan scan(ledger.bulk_facts(p), primary, nullptr, {.times = times, .slots = 0});
      Pool pool;
      if (Rows first; scan.next(pool, first)) note_shared_change(p, first[0][0]);
    }
  }
  // Asking the store costs several times as much for each new fact as listing costs for a search.
  absl::flat_hash_set<std::size_t> hashes;
  const absl::Hash<std::string_view> hash;
  const bool lists = searches < 4 * rows && searches < txn_.options.memory / 64;
  for (EntityCursor entity(txn_.store); lists && entity.next();) hashes.insert(hash(entity.key()));
  for (const PredicateId p : own) {
    mark_entities_of(p, times,
                     [&](const std::string& key) { return !lists || hashes.contains(hash(key)); });
  }
}

void DueList::mark_searches() {
  const Moment all = backlog_.all_from;
  const Moment reached = backlog_.reached_from;
  const auto concerns = [&](Moment reach) {
    DueRecord due{std::min(all, reach > reached ? reached : kAfterAll)};
    std::ranges::copy_if(
        backlog_.late, std::back_inserter(due.late), [&](const LateChange& change) {
          return reach > change.first || !matters_only_if_reached(change.predicate);
        });
    return due.changed == kAfterAll && due.late.empty() ? std::nullopt : std::optional(due);
  };
  if (!concerns(backlog_.reach)) return;
  for (EntityCursor entity(txn_.store); entity.next();) {
    if (const std::optional<DueRecord> due = concerns(entity.summary().reach))
      mark(std::string(entity.key()), *due, true);
  }
}

void DueList::mark_waking(Moment horizon) {
  Moment next_wake = kAfterAll;
  std::vector<std::string> woken;
  for (std::string position; const auto entry = txn_.store.entry_after(keys::kWake, position);) {
    position = entry->key;
    std::string_view rest = std::string_view(position).substr(keys::kWake.size());
    const Word time = decode_int(rest);
    if (time > horizon) {
      next_wake = time;
      break;
    }
    mark(std::string(rest), {time});
    woken.push_back(position);
  }
  // Only now, since marking may commit what it has not yet listed.
  for (std::string& key : woken) txn_.store.erase(std::move(key), 0);
  backlog_.next_wake = next_wake;
}

void DueList::take_in_backlog(Moment horizon, const std::string& limits) {
  const std::uint64_t fingerprint = plans_.search_fingerprint();
  if (txn_.ledger.state.search_fingerprint != fingerprint) backlog_.all_from = kStaticMoment;
  take_in_new_facts(horizon + 1);
  mark_searches();
  if (backlog_.limits != limits) {
    txn_.store.for_each(keys::kUnfinished, [&](const Entry& entry) {
      mark(std::string(entry.key.substr(keys::kUnfinished.size())), {});
    });
  }
  mark_waking(horizon);
  flush();
  txn_.ledger.state.search_fingerprint = fingerprint;
  backlog_.seen_until = std::max(backlog_.seen_until, horizon + 1);
  backlog_.all_from = backlog_.reached_from = kAfterAll;
  backlog_.late.clear();
  backlog_.limits = limits;
}

}  // namespace varve
