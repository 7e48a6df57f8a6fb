#include "migrations/format_1.h"

#include <fmt/format.h>

#include <utility>
#include "engine/eval/waiting.h"
#include "engine/reasoner/functions.h"
#include "engine/write/batches.h"
#include "engine/write/indexes.h"
#include "migrations/format_1_chunk.h"
#include "migrations/format_2.h"
#include "migrations/format_3.h"
#include "storage/table/sorter.h"
#include "storage/table/table_set.h"

namespace varve {
namespace {

constexpr std::string_view kOldChunks = "B";

class Rewriter {
 public:
  Rewriter(Store& store, ThreadPool& threads, const Options& options)
      : store_(store),
        threads_(threads),
        options_(options),
        ledger_(store, all_functions(), options.extensions) {}

  void run(bool keeps_results) {
    BulkRecord old = take_format_1_bulk(store_);
    adopt_new_indexes();
    for (const auto& [table, extent] : std::exchange(ledger_.state.inputs, {})) {
      const std::span<const Table> tables = layout().tables(layout().predicate_of(table));
      store(kInputSegment, tables, [&, rows = extent.rows](const Take& take) {
        read_all(kInputSegment, tables[0], rows, take);
      });
    }
    if (keeps_results) {
      if (old.segment == kNoId) throw_damaged("a record is missing");
      old_extents_ = std::exchange(old.extents, {});
      ledger_.bulk = std::move(old);
      forget_kept();
      rewrite_derived();
    }
    store_.for_each(kOldChunks, [&](const Entry& entry) {
      store_.erase(std::string(entry.key), entry.key.size() + entry.value.size());
      store_.spill();
    });
    ledger_.save(store_);
  }

 private:
  using Take = std::function<void(const Word*)>;

  const Layout& layout() const { return ledger_.bulk_layout(); }

  void adopt_new_indexes() {
    CatalogRecord catalog = ledger_.catalog();
    for (PredicateId p = 0; p < ledger_.program().predicates.size(); ++p) {
      CatalogRecord::Tables& tables = catalog.predicates.at(catalog_name(ledger_.program(), p));
      std::erase_if(tables.indexes,
                    [](const CatalogRecord::Index& index) { return !index.by_user; });
      for (CatalogRecord::Index& index : tables.indexes) {
        if (primary_serves(ledger_.program().predicates[p].schema, index.key))
          index.table = tables.table;
      }
    }
    choose_indexes(Plans(ledger_.division()), catalog);
    ledger_.set_catalog(std::move(catalog), ledger_.shared_program());
  }

  /// After a change of program, a kept predicate reaches further than the path. If it is scheduled,
  /// the facts that it had waiting there are gone. It is simply computed again with the others.
  void forget_kept() {
    std::erase_if(ledger_.state.kept,
                  [&](TableId table) { return layout().lead(layout().predicate_of(table)) > 0; });
    if (ledger_.state.kept.empty()) ledger_.state.kept_until = kBeforeAll;
  }

  /// Returns the number of rows.
  std::uint64_t read_old(SegmentId segment, const Table& table, const Take& take) const {
    std::uint64_t count = 0;
    Batch chunk{{}, Rows(table.schema->width())};
    const std::string prefix = keys::numbered(keys::numbered(kOldChunks, segment), table.id);
    store_.for_each(prefix, [&](const Entry& entry) {
      chunk.pool.clear();
      chunk.rows.clear();
      format_1::decode_chunk(*table.schema, entry.value, chunk.pool, chunk.rows);
      for (std::size_t i = 0, rows = chunk.rows.size(); i < rows; ++i) take(chunk.rows[i]);
      count += chunk.rows.size();
      report_progress(options_, {Progress::Stage::Storing, table.schema->name, count});
    });
    return count;
  }

  void read_all(SegmentId segment, const Table& table, std::uint64_t expected,
                const Take& take) const {
    if (const std::uint64_t rows = read_old(segment, table, take); rows != expected)
      throw_damaged(
          fmt::format("{} should have {} facts, but has {}", table.schema->name, expected, rows));
  }

  void read_derived(const Table& table, const Take& take) const {
    const auto extent = old_extents_.find(table.id);
    if (extent != old_extents_.end())
      read_all(ledger_.bulk.segment, table, extent->second.rows, take);
  }

  /// Decodes a row of the waiting table into `fact_`.
  PredicateId fact_of(const Word* row) {
    scratch_.clear();
    return read_fact_item(layout(), row[kItemSlot], scratch_, fact_);
  }

  void rewrite_derived() {
    const ProgramPlan plan(layout().program());
    for (PredicateId p = 0; p < plan.program.predicates.size(); ++p) {
      if (plan.program.predicates[p].input || (p == kStep && !plan.is_read(kStep))) continue;
      const bool is_scheduled = layout().lead(p) > 0;
      store(ledger_.bulk.segment, layout().tables(p), [&](const Take& take) {
        read_derived(layout().primary(p), [&](const Word* row) {
          if (!is_scheduled || row[0] < ledger_.bulk.next) take(row);
        });
        if (!is_scheduled) return;
        read_derived(Layout::waiting(), [&](const Word* row) {
          if (row[0] >= ledger_.bulk.next && fact_of(row) == p) take(fact_.data());
        });
      });
    }
    store(ledger_.bulk.segment, {&Layout::waiting(), 1}, [&](const Take& take) {
      read_derived(Layout::waiting(), [&](const Word* row) {
        if (layout().lead(fact_of(row)) == 0) take(row);
      });
    });
  }

  void store(SegmentId segment, std::span<const Table> tables,
             const std::function<void(const Take&)>& produce) {
    const Schema& schema = *tables[0].schema;
    const Transaction txn{ledger_, store_, threads_, options_};
    WriteContext context(store_, threads_, txn.write_options(true));
    Sorter sorter(tables[0], context);
    Batch batch{{}, Rows(schema.width())};
    produce([&](const Word* row) {
      batch.rows.append(row);
      Word* copy = batch.rows[batch.rows.size() - 1];
      for (std::size_t slot = 1; slot < schema.width(); ++slot) {
        copy[slot] = copy_to(batch.pool, schema.slot_type(slot), row[slot]);
      }
      if (batch.rows.memory() + batch.pool.memory() < batch_bytes(options_)) return;
      sorter.add(std::exchange(batch, {{}, Rows(schema.width())}));
    });
    sorter.add(std::move(batch));
    ledger_.edit_extent(segment, tables[0].id, [&](Extent& extent) {
      TableSet(segment, tables, extent, context).change(sorter.finish(), Direction::Add);
    });
  }

  Store& store_;
  ThreadPool& threads_;
  const Options& options_;
  Ledger ledger_;
  std::map<TableId, Extent> old_extents_;
  Pool scratch_;
  std::vector<Word> fact_;
};

}  // namespace

void migrate_from_format_1(Store& store, ThreadPool& threads, const Options& options) {
  const bool keeps_results = vouch_for_tables(store, options);
  Rewriter(store, threads, options).run(keeps_results);
}

}  // namespace varve
