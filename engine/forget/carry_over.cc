#include "engine/forget/carry_over.h"

#include <fmt/format.h>

#include "engine/eval/totals.h"
#include "engine/eval/waiting.h"
#include "engine/search/entity_past.h"
#include "engine/state/fingerprint.h"
#include "storage/table/scan.h"
#include "storage/table/stored.h"
#include "storage/table/table_set.h"

namespace varve {
namespace {

/// The ledger's derived predicates that the history has a table for.
std::map<PredicateId, HistoryRecord::Table> twins_in(const Ledger& ledger) {
  const CheckedProgram& bulk = ledger.bulk_layout().program();
  std::map<PredicateId, HistoryRecord::Table> twins;
  for (PredicateId p = 0; p < bulk.predicates.size(); ++p) {
    const auto old = ledger.history.tables.find(catalog_name(bulk, p));
    if (!bulk.predicates[p].input && old != ledger.history.tables.end() &&
        old->second.columns == column_types(bulk.predicates[p].schema))
      twins.emplace(p, old->second);
  }
  return twins;
}

/// Gathers all rows first, since a table that may have been spilled cannot be read.
class Carrier {
 public:
  Carrier(const StoreView& source, const Transaction& txn)
      : source_(source),
        ledger_(txn.ledger),
        context_(txn.store, txn.threads, txn.write_options(true)) {}

  void carry() {
    const std::map<PredicateId, HistoryRecord::Table> twins = twins_in(ledger_);
    std::map<TableId, PredicateId> by_old_table;
    for (const auto& [p, old] : twins) {
      by_old_table[old.id] = p;
      read(Table::primary(old.id, *layout_.primary(p).schema),
           times_between(kMinTime, Moment{history_.begins} + old.lead),
           [&, p = p](const Word* row) { place(p, row); });
    }
    std::vector<Word> fact;
    read(Layout::waiting(), {history_.begins}, [&](const Word* row) {
      std::string_view item = blob_bytes(row[kItemSlot]);
      decode_int(item);
      const auto twin = by_old_table.find(decode_int(item));
      if (twin == by_old_table.end() || history_.resumes_at(origin_of(row)) == origin_of(row))
        return;
      const Schema& schema = *layout_.primary(twin->second).schema;
      fact.resize(schema.width());
      decode_row(schema, item, pool_, fact.data());
      place(twin->second, fact.data());
    });

    for (auto& [id, pile] : piles_) {
      const std::span<const Table> tables = id == Layout::waiting().id
                                                ? std::span(&Layout::waiting(), 1)
                                                : layout_.tables(layout_.predicate_of(id));
      ledger_.edit_extent(ledger_.bulk.segment, id, [&, &pile = pile](Extent& extent) {
        TableSet(ledger_.bulk.segment, tables, extent, context_)
            .change(std::move(pile), Direction::Add);
      });
    }
  }

 private:
  void read(const Table& table, TimeRange times, absl::FunctionRef<void(const Word*)> visit) {
    Scan scan({&source_, {{history_.segment, times}}}, table, nullptr);
    for (Rows rows; scan.next(pool_, rows); pool_.clear()) {
      context_.poll();
      for (std::size_t i = 0, count = rows.size(); i < count; ++i) visit(rows[i]);
      for (const auto& [to, placed] : std::exchange(placed_, {}))
        add_to(piles_[to->id], make_run(*to, placed[0], placed.size(), context_));
    }
  }

  /// A fact for a later time may have been scheduled and now has to wait, or the other way round.
  void place(PredicateId p, const Word* row) {
    const auto append = [&](const Table& to, const Word* words) {
      placed_.try_emplace(&to, to.schema->width()).first->second.append(words);
    };
    if (row[0] < Moment{history_.begins} + layout_.lead(p)) return append(layout_.primary(p), row);
    if (scheduling_[p].kind == Scheduling::Kind::Waiting)
      append(Layout::waiting(),
             waiting_row(row[0], history_.begins - 1, fact_item(layout_, p, row, pool_)).data());
  }

  const StoreView& source_;
  Ledger& ledger_;
  const HistoryRecord& history_ = ledger_.history;
  const Layout& layout_ = ledger_.bulk_layout();
  std::vector<Scheduling> scheduling_ = scheduling_of(layout_.program());
  WriteContext context_;
  Pool pool_;
  std::map<const Table*, Rows> placed_;
  std::map<TableId, Pile> piles_;
};

}  // namespace

void note_derived_tables(Ledger& ledger) {
  const Layout& layout = ledger.bulk_layout();
  ledger.history.segment = ledger.bulk.segment;
  ledger.history.tables.clear();
  for (PredicateId p = 0; p < layout.program().predicates.size(); ++p) {
    const Predicate& predicate = layout.program().predicates[p];
    if (predicate.input || !predicate.schema.timed) continue;
    ledger.history.tables[catalog_name(layout.program(), p)] = {
        layout.primary(p).id, column_types(predicate.schema), layout.lead(p)};
  }
}

void carry_over_derived(const StoreView& source, const Transaction& txn) {
  if (txn.ledger.history.is_whole()) return;
  Carrier(source, txn).carry();
  if (&source == &txn.store)
    erase_prefix(txn.store, keys::segment_prefix(txn.ledger.history.segment));
  note_derived_tables(txn.ledger);
}

void require_derived_tables(const Ledger& ledger) {
  std::set<TableId> carried;
  for (const auto& [p, old] : twins_in(ledger)) carried.insert(old.id);
  for (const auto& [name, old] : ledger.history.tables) {
    const std::string prefix = keys::table_prefix(ledger.history.segment, old.id);
    if (!carried.contains(old.id) && ledger.store().first_key(prefix, prefix))
      throw_damaged(fmt::format("it has forgotten history of `{}`, which the program lacks", name));
  }
}

void adapt_history(const Plans& plans, const Transaction& txn, bool keeps_entities,
                   bool keeps_prices) {
  const std::shared_ptr<const PastReads> reads = PastReads::of(txn.ledger);
  std::erase_if(txn.ledger.history.totals, [&](std::uint64_t atom) {
    if (std::ranges::count(reads->reads(), atom, &PastRead::id) > 0) return false;
    erase_prefix(txn.store, totals_prefix(atom));
    return true;
  });
  if (!plans.search || !keeps_entities) {
    txn.ledger.history.searches_begin = txn.ledger.history.begins;
    return erase_prefix(txn.store, keys::kEntityPast);
  }
  const std::set<std::uint64_t> names = ShapeNames(*plans.search, txn.ledger.layout()).all();
  txn.store.for_each(keys::kEntityPast, [&](const Entry& entry) {
    auto past = unpack_record<EntityPastRecord>(entry.value);
    keep_shapes(names, past);
    for (EntityPastRecord::Way& way : past.ways)
      way.price.resize(keeps_prices ? way.price.size() : 0);
    txn.store.put(std::string(entry.key), pack_record(past));
  });
}

void copy_history(const Ledger& source, const Transaction& txn) {
  txn.ledger.history = source.history;
  for (const std::string_view kind : {keys::kTotals, keys::kEntityPast}) {
    source.store().for_each(kind, [&](const Entry& entry) {
      txn.store.put(std::string(entry.key), std::string(entry.value));
      txn.store.spill();
    });
  }
  carry_over_derived(source.store(), txn);
}

}  // namespace varve
