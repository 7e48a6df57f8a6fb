#include "engine/forget/thinning.h"

#include <absl/container/flat_hash_map.h>
#include <fmt/format.h>

#include "engine/entities/entity_facts.h"
#include "engine/state/entities.h"
#include "storage/table/table_set.h"

namespace varve {
namespace {

/// As describe(), for witnesses that are whole rows.
std::string describe_kept(const PastRead& read) {
  Retention retention = read.retention;
  retention.keeps_time = false;
  if (retention.is_of_last_step) retention.kind = Retention::Kind::All;
  return describe(retention, *read.program);
}

}  // namespace

HiddenRows::HiddenRows(const Ledger& ledger) {
  const Layout& layout = ledger.bulk_layout();
  for (PredicateId p = kFirstDeclared; p < ledger.program().end_of_declared(); ++p) {
    if (!layout.primary(p).schema->timed) continue;
    const FactSource rows = forgotten_rows(ledger, ledger.store(), p);
    all += count_facts(rows, layout.primary(p));
    remembered +=
        count_facts(rows, layout.primary(p), times_between(kMinTime, ledger.history.thinned));
  }
}

Thinning::Thinning(const PastReads& reads, const Transaction& txn) : reads_(reads), txn_(txn) {
  for (PredicateId p = 0; p < predicates_.size(); ++p) {
    kept_.emplace_back(predicates_[p].schema.timed
                           ? count_facts(forgotten_rows(ledger_, txn.store, p), layout_.primary(p))
                           : 0);
  }
  keep_whole_tables();
  find_witnesses();
  // The next time point steps from the last.
  if (!kept_[kNow].empty()) kept_[kNow].set(0);
  for (PredicateId p = 0; p < predicates_.size(); ++p) keep_written_facts(p);
  if (is_partitioned(ledger_.program())) keep_for_entities();
}

void Thinning::keep_whole_tables() {
  for (const auto& [p, why] : reads_.whole()) kept_[p].set();
  for (PredicateId p = 0; p < predicates_.size() && !remembered_.whole.empty(); ++p) {
    if (!reads_.is_searched(p)) continue;
    if (predicates_[p].entity.empty() || ledger_.search_layout().program().predicates[p].shared)
      kept_[p].set();
  }
}

void Thinning::find_witnesses() {
  for (const PastRead& read : reads_.reads()) {
    const auto is_same = [&](const Finding& other) {
      return other.read->id == read.id && other.read->retention.window == read.retention.window;
    };
    if (!reads_.whole().contains(read.predicate()) && std::ranges::none_of(findings_, is_same))
      findings_.push_back({&read, {read, ledger_, anchors_}});
  }
  // Host functions and callbacks run on the calling thread alone.
  ThreadPool alone(1);
  ThreadPool& threads = ledger_.program().extensions.functions.empty() ? txn_.threads : alone;
  std::mutex mutex;
  threads.for_each(findings_.size(), [&](std::size_t i, std::size_t lane) {
    Finding& finding = findings_[i];
    RowMarks& kept = kept_[finding.read->predicate()];
    const RowMarks marks = finding.witnesses.find(
        txn_.store.fork(), kept.size(), txn_.options.memory / 2 / threads.threads(), [&] {
          if (lane == 0) report_progress(txn_.options, {Progress::Stage::Forgetting});
        });
    finding.kept = marks.count();
    const std::lock_guard lock(mutex);
    kept |= marks;
  });
}

/// A loaded row that the program states too is one fact, and in a total it would count again.
void Thinning::keep_written_facts(PredicateId p) {
  if (!predicates_[p].input || predicates_[p].facts.empty() || kept_[p].all()) return;
  std::size_t number = kept_[p].size();
  read_encoded(forgotten_rows(ledger_, txn_.store, p), layout_.primary(p), {},
               [&](std::string_view row) {
                 kept_[p][--number] |= std::ranges::binary_search(predicates_[p].facts, row);
                 return true;
               });
}

void Thinning::keep_keyed_rows(PredicateId p,
                               absl::FunctionRef<bool(const std::string&, Word, bool)> keeps) {
  const Predicate& declared = predicates_[p];
  if (declared.entity.empty() || kept_[p].empty()) return;
  SlotMask slots = 0;
  for (const std::uint32_t slot : declared.entity) slots |= slot_bit(slot);
  Scan scan(forgotten_rows(ledger_, txn_.store, p), layout_.primary(p), nullptr, {.slots = slots});
  std::size_t number = kept_[p].size();
  std::string key;
  Pool pool;
  for (Rows rows; scan.next(pool, rows); pool.clear()) {
    throw_if_cancelled(txn_.options);
    for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
      key.clear();
      for (const std::uint32_t slot : declared.entity)
        encode(declared.schema.slot_type(slot), rows[i][slot], key);
      --number;
      kept_[p][number] = keeps(key, rows[i][0], kept_[p][number]);
    }
  }
}

/// An entity that has anything left stays known. It keeps its first fact, by which the bulk counts
/// it once, and one `$met`, by which it needs a search. Any other goes altogether.
void Thinning::keep_for_entities() {
  const PredicateId met = hidden_predicate(ledger_.division(), Hidden::Met);
  const PredicateId first = hidden_predicate(ledger_.division(), Hidden::First);
  struct Known {
    Word first = kMinTime;
    bool stays = false;
    bool has_met = false;
  };
  absl::flat_hash_map<std::string, Known> known;
  keep_keyed_rows(first, [&](const std::string& key, Word time, bool) {
    known[key].first = time;
    return false;
  });
  const auto stay = [&](const std::string& key) {
    if (const auto found = known.find(key); found != known.end()) found->second.stays = true;
  };
  std::ranges::for_each(remembered_.all, stay);
  for_each_awaited_entity(ledger_, ledger_.history.begins,
                          [&](PredicateId, const std::string& key) { stay(key); });
  for (PredicateId p = kFirstDeclared; p <= met; ++p) {
    if (predicates_[p].entity.empty() || !predicates_[p].schema.timed) continue;
    for_each_entity_in(ledger_, p, {ledger_.history.begins},
                       [&](const std::string& key, Word) { stay(key); });
    if (p == met || kept_[p].none()) continue;
    keep_keyed_rows(p, [&](const std::string& key, Word, bool is_kept) {
      if (is_kept) stay(key);
      return is_kept;
    });
  }

  // One that has a static fact has no first, and always stays.
  keep_keyed_rows(met, [&](const std::string& key, Word, bool) {
    Known& entity = known.try_emplace(key, Known{.stays = true}).first->second;
    return entity.stays && !std::exchange(entity.has_met, true);
  });
  keep_keyed_rows(first, [&](const std::string& key, Word, bool) { return known.at(key).stays; });
  std::set<PredicateId> sources;
  for (const Rule& rule : layout_.program().rules) {
    if (!rule.heads.empty() && rule.heads[0].predicate == first)
      sources.insert(rule.body[0].atom.predicate);
  }
  for (PredicateId p = kFirstDeclared; p < met; ++p) {
    const bool is_searched = reads_.is_searched(p) && !remembered_.whole.empty();
    if (!is_searched && !sources.contains(p)) continue;
    keep_keyed_rows(p, [&](const std::string& key, Word time, bool is_kept) {
      if (is_kept || (is_searched && remembered_.whole.contains(key))) return true;
      const auto entity = known.find(key);
      return entity != known.end() && entity->second.stays && entity->second.first == time;
    });
  }
  entities_gone_ =
      std::ranges::count_if(known, [](const auto& entry) { return !entry.second.stays; });
}

void Thinning::describe(ForgetReport& report) const {
  const Sources& sources = ledger_.program().sources;
  const auto name_of = [&](PredicateId p) {
    const std::string& name = predicates_[p].schema.name;
    return name.substr(name.find(' ') + 1);
  };
  const auto add_reason = [&](Span span, PredicateId p, std::string what, std::uint64_t facts) {
    const ForgetReport::Reason reason{locate(sources, span), excerpt(sources, span), name_of(p),
                                      std::move(what), facts};
    if (std::ranges::count(report.reasons, reason) == 0) report.reasons.push_back(reason);
  };
  for (PredicateId p = kFirstDeclared; p < ledger_.program().end_of_declared(); ++p) {
    if (predicates_[p].schema.timed &&
        (predicates_[p].input || !predicates_[p].uncertain || !kept_[p].empty()))
      report.predicates.push_back(
          {name_of(p), kept_[p].size() - kept_[p].count(), kept_[p].count()});
  }
  for (const ForgetReport::Predicate& predicate : report.predicates)
    report.remembered += predicate.kept;
  for (const PastRead& read : reads_.reads()) {
    const auto finding = std::ranges::find_if(findings_, [&](const Finding& other) {
      return other.read->id == read.id && other.read->retention.window == read.retention.window;
    });
    if (finding == findings_.end()) continue;
    const bool is_in_states = predicates_[read.predicate()].uncertain && finding->kept == 0;
    add_reason(read.span(), read.predicate(),
               describe_kept(read) + (is_in_states ? ", in each state" : ""), finding->kept);
  }
  for (const auto& [p, why] : reads_.whole()) {
    if (p >= kFirstDeclared && !kept_[p].empty())
      add_reason(why.span, p, "all its facts, since " + why.reason, kept_[p].size());
  }
  report.entities_gone = entities_gone_;
  report.entities_kept_whole = remembered_.whole.size();
  report.states = remembered_.states;
}

void Thinning::commit() {
  ledger_.save(txn_.store);
  txn_.store.commit_unsynced();
}

void Thinning::thin(SegmentId segment, std::span<const Table> tables, Word until) {
  WriteContext context(txn_.store, txn_.threads, txn_.write_options(false));
  if (until == kMinTime) return;
  ledger_.edit_extent(segment, tables[0].id, [&](Extent& extent) {
    TableSet(segment, tables, extent, context).thin({.last = until - 1}, {});
  });
}

/// Most rows go from the times that are newly forgotten, and few from those before.
void Thinning::thin_table(PredicateId p) {
  const RowMarks& kept = kept_[p];
  const Table& primary = layout_.primary(p);
  const Slice stored = forgotten_rows(ledger_, txn_.store, p).slices[0];
  const TimeRange fresh = stored.times & TimeRange{ledger_.history.thinned};
  WriteContext context(txn_.store, txn_.threads, txn_.write_options(false));
  std::size_t later = kept.size();
  // Gathers the rows whose marks are as wanted, and decodes only the chunks that have any.
  const auto gather = [&](TimeRange times, bool wanted) {
    Run run;
    Batch batch{{}, Rows(primary.schema->width())};
    const auto flush = [&] {
      append_chunks(primary, batch.rows[0], batch.rows.size(), &context, run);
      batch = {{}, Rows(primary.schema->width())};
    };
    for (SequenceCursor cursor(txn_.store, {stored.segment, primary}, "", times, false);
         const std::optional<ChunkPart> part = times.empty() ? std::nullopt : cursor.next();) {
      context.poll();
      for (std::size_t row = part->rows.first; row < part->rows.end;) {
        const std::size_t first = row;
        const bool is_wanted = kept[later - 1] == wanted;
        for (; row < part->rows.end && (kept[later - 1] == wanted) == is_wanted; ++row) --later;
        if (is_wanted) part->chunk->append({first, row}, kAllSlots, batch.pool, batch.rows);
      }
      if (batch.rows.size() >= 4 * chunk_capacity(primary)) flush();
    }
    flush();
    return run;
  };
  Run dropped = gather(times_between(kMinTime, ledger_.history.thinned), false);
  const std::size_t fresh_rows = later;
  Run staying = gather(fresh, true);
  VARVE_ASSERT(later == 0);
  ledger_.edit_extent(stored.segment, primary.id, [&](Extent& extent) {
    TableSet set(stored.segment, layout_.tables(p), extent, context);
    if (!dropped.empty()) set.change(std::move(dropped), Direction::Remove);
    if (count_rows(staying) < fresh_rows) set.thin(fresh, std::move(staying));
  });
}

void Thinning::apply() {
  HistoryRecord& history = ledger_.history;
  // A running aggregate may have covered facts that are now in a total, or in none.
  txn_.store.erase(std::string(keys::kWindows), 0);
  ++ledger_.revisions_of_past;
  for (PredicateId p = 0; p < predicates_.size(); ++p) {
    if (kept_[p].all()) continue;
    for (Finding& finding : findings_) {
      if (finding.read->predicate() != p || !finding.read->retention.carries()) continue;
      if (finding.witnesses.update_totals(kept_[p], txn_)) history.totals.insert(finding.read->id);
    }
    thin_table(p);
    if (txn_.store.crowded()) commit();
  }
  thin(ledger_.bulk.segment, {&Layout::waiting(), 1}, history.begins);
  for (const auto& [segment, extents] : std::map(ledger_.state.overlays)) {
    for (const auto& [table, extent] : extents) {
      const std::span<const Table> tables = layout_.tables(layout_.predicate_of(table));
      if (tables[0].schema->timed) thin(segment, tables, history.searches_begin);
    }
  }
  history.thinned = history.begins;
  commit();
}

}  // namespace varve
