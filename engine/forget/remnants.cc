#include "engine/forget/remnants.h"

#include "engine/eval/totals.h"
#include "engine/eval/waiting.h"
#include "engine/search/entity_past.h"
#include "storage/table/table_set.h"

namespace varve {
namespace {

class Sifter {
 public:
  Sifter(const Transaction& txn, absl::FunctionRef<bool(const Remnant&)> goes)
      : txn_(txn), goes_(goes) {}

  void sift_tables() {
    const Moment begins = ledger_.history.begins;
    for (PredicateId p = kFirstDeclared; p < layout_.program().predicates.size(); ++p) {
      if (layout_.program().predicates[p].input || !layout_.primary(p).schema->timed) continue;
      sift_table(layout_.tables(p), times_between(kMinTime, begins + layout_.lead(p)),
                 [&](const Word* row) {
                   return goes_({p, row});
                 });
    }
    std::vector<Word> fact;
    sift_table({&Layout::waiting(), 1}, {}, [&](const Word* row) {
      if (ledger_.history.resumes_at(origin_of(row)) == origin_of(row)) return false;
      const PredicateId p = read_fact_item(layout_, row[kItemSlot], pool_, fact);
      return goes_({p, fact.data()});
    });
  }

  void sift_totals() {
    const std::shared_ptr<const PastReads> reads = PastReads::of(ledger_);
    for (const std::uint64_t atom : ledger_.history.totals) {
      const PastRead& read = *std::ranges::find(reads->reads(), atom, &PastRead::id);
      const std::string prefix = totals_prefix(atom);
      txn_.store.for_each(prefix, [&](const Entry& entry) {
        if (goes_with(read.predicate(), read.key(), entry.key.substr(prefix.size())))
          txn_.store.erase(std::string(entry.key), entry.value.size());
      });
    }
  }

  void sift_states(const ProgramPlan& plan) {
    const ShapeNames names(plan, ledger_.layout());
    txn_.store.for_each(keys::kEntityPast, [&](const Entry& entry) {
      const std::string key(entry.key);
      auto past = unpack_record<EntityPastRecord>(entry.value);
      if (is_partitioned(plan.program)) {
        const PredicateId met = hidden_predicate(ledger_.division(), Hidden::Met);
        if (goes_with(met, layout_.program().predicates[met].entity,
                      std::string_view(key).substr(keys::kEntityPast.size())))
          return txn_.store.erase(key, 0);
      }
      CandidateState old;
      CandidateState sifted;
      bool has_changed = false;
      for (EntityPastRecord::Way& way : past.ways) {
        old = names.decode(way.state, old, pool_);
        const CandidateState before = std::exchange(sifted, sift_state(old, plan.state));
        has_changed |= sifted != old;
        way.state = names.encode(sifted, before);
      }
      if (has_changed) txn_.store.put(key, pack_record(past));
    });
  }

 private:
  void sift_table(std::span<const Table> tables, TimeRange times,
                  absl::FunctionRef<bool(const Word*)> goes) {
    WriteContext context(txn_.store, txn_.threads, txn_.write_options(false));
    Pile gone;
    Scan scan({&txn_.store, {{ledger_.bulk.segment, times}}}, tables[0], nullptr);
    Rows found(tables[0].schema->width());
    for (Rows rows; scan.next(pool_, rows); pool_.clear(), found.clear()) {
      context.poll();
      for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
        if (goes(rows[i])) found.append(rows[i]);
      }
      append_chunks(tables[0], found[0], found.size(), &context, gone);
    }
    if (gone.empty()) return;
    ledger_.edit_extent(ledger_.bulk.segment, tables[0].id, [&](Extent& extent) {
      TableSet(ledger_.bulk.segment, tables, extent, context)
          .change(std::move(gone), Direction::Remove);
    });
  }

  /// For the encoded values of some of its slots.
  bool goes_with(PredicateId p, const Slots& slots, std::string_view values) {
    const Schema& schema = *layout_.primary(p).schema;
    Pool pool;
    std::vector<Word> row(schema.width());
    SlotMask available = 0;
    for (const std::uint32_t slot : slots) {
      row[slot] = decode(schema.slot_type(slot), values, pool);
      available |= slot_bit(slot);
    }
    return goes_({p, row.data(), available, false});
  }

  bool choice_goes(const Word& item) {
    std::string_view bytes = blob_bytes(item);
    decode_int(bytes);
    decode_int(bytes);
    bool goes = false;
    while (!bytes.empty()) {
      const PredicateId p = layout_.predicate_of(decode_int(bytes));
      const Schema& schema = *layout_.primary(p).schema;
      std::vector<Word> row(schema.width());
      for (std::size_t slot = 0; slot < row.size(); ++slot)
        row[slot] = decode(schema.slot_type(slot), bytes, pool_);
      goes |= goes_({p, row.data()});
    }
    return goes;
  }

  CandidateState sift_state(const CandidateState& state, const StatePlan& plan) {
    CandidateState rest = state;
    state.past.for_each([&](const RowShape& shape, const Word* row) {
      if (shape.id < plan.retentions.size() && goes_({plan.retentions[shape.id].predicate(), row}))
        rest.past.erase(shape, row);
    });
    state.waiting.for_each([&](const RowShape& shape, const Word* row) {
      if (&shape == &plan.waiting_choice() ? choice_goes(row[1])
                                           : goes_({plan.predicate_waiting(shape), row}))
        rest.waiting.erase(shape, row);
    });
    return rest;
  }

  Transaction txn_;
  Ledger& ledger_ = txn_.ledger;
  const Layout& layout_ = ledger_.bulk_layout();
  absl::FunctionRef<bool(const Remnant&)> goes_;
  Pool pool_;
};

}  // namespace

void sift_remnants(const Plans& plans, const Transaction& txn,
                   absl::FunctionRef<bool(const Remnant&)> goes) {
  if (txn.ledger.history.is_whole()) return;
  Sifter sifter(txn, goes);
  sifter.sift_tables();
  sifter.sift_totals();
  if (plans.search) sifter.sift_states(*plans.search);
}

}  // namespace varve
