#include "migrations/format_1.h"

#include <fmt/format.h>

#include "engine/eval/waiting.h"
#include "engine/reasoner/functions.h"
#include "engine/write/bulk.h"
#include "engine/write/indexes.h"
#include "migrations/format_1_chunk.h"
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

  void run() {
    adopt_new_indexes();
    forget_kept();
    for (const auto& [table, extent] : std::exchange(ledger_.state.inputs, {})) {
      rewrite(kInputSegment, table, extent.rows);
    }
    for (const auto& [id, segment] : ledger_.segments.all()) {
      std::map<TableId, Extent> extents = segment.extents;
      ledger_.segments.set(id, &SegmentRecord::extents, {});
      // A scheduled predicate may have had only facts that were still waiting.
      for (PredicateId p = 0; p < ledger_.program().predicates.size(); ++p) {
        if (layout().lead(p) > 0) extents.try_emplace(layout().primary(p).id);
      }
      for (const auto& [table, extent] : extents) rewrite(id, table, extent.rows);
    }
    store_.for_each(kOldChunks, [&](const Entry& entry) {
      store_.erase(std::string(entry.key), entry.key.size() + entry.value.size());
      store_.spill();
    });
    ledger_.save(store_);
  }

 private:
  const Layout& layout() const { return ledger_.layout(); }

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
    const ProgramPlan plan(ledger_.program());
    reads_step_ = plan.is_read(kStep);
    choose_indexes(plan, catalog);
    ledger_.set_catalog(std::move(catalog), layout().shared_program());
  }

  /// After a change of program, a kept predicate reaches further than the path. If it is scheduled,
  /// the facts that it had waiting there are gone. It is simply computed again with the others.
  void forget_kept() {
    if (!has_one_path(ledger_.program())) return;
    next_ = ledger_.paths.all().begin()->second.next;
    std::erase_if(ledger_.state.kept,
                  [&](TableId table) { return layout().lead(layout().predicate_of(table)) > 0; });
    if (ledger_.state.kept.empty()) ledger_.state.kept_until = kBeforeAll;
  }

  /// Returns the number of rows.
  std::uint64_t read_old(SegmentId segment, const Table& table,
                         const std::function<void(const Word*)>& take) const {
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

  /// The scheduled predicate of which this row of the waiting table is a fact.
  std::optional<PredicateId> scheduled_fact(const Word* row, Pool& pool) {
    pool.clear();
    const std::optional<PredicateId> p = read_fact_item(layout(), row[kItemSlot], pool, fact_);
    return p && layout().lead(*p) > 0 ? p : std::nullopt;
  }

  void rewrite(SegmentId segment, TableId id, std::uint64_t expected_rows) {
    const bool is_waiting = id == Layout::waiting().id;
    const PredicateId predicate = is_waiting ? kNow : layout().predicate_of(id);
    if (predicate == kStep && !reads_step_) return;
    const std::span<const Table> tables =
        is_waiting ? std::span(&Layout::waiting(), 1) : layout().tables(predicate);
    const Schema& schema = *tables[0].schema;
    const bool is_scheduled = layout().lead(predicate) > 0;

    const Transaction txn{ledger_, store_, threads_, options_};
    Workshop shop(store_, threads_, txn.bulk(true));
    Sorter sorter(tables[0], shop);
    Batch batch{{}, Rows(schema.width())};
    const auto add = [&](const Word* row) {
      batch.rows.append(row);
      Word* copy = batch.rows[batch.rows.size() - 1];
      for (std::size_t slot = 1; slot < schema.width(); ++slot) {
        copy[slot] = copy_to(batch.pool, schema.slot_type(slot), row[slot]);
      }
      if (batch.rows.memory() + batch.pool.memory() < batch_bytes(options_)) return;
      sorter.add(std::exchange(batch, {{}, Rows(schema.width())}));
    };

    Pool scratch;
    const std::uint64_t rows = read_old(segment, tables[0], [&](const Word* row) {
      if (is_waiting ? !scheduled_fact(row, scratch) : !is_scheduled || row[0] < next_) add(row);
    });
    if (rows != expected_rows) {
      throw_damaged(
          fmt::format("{} should have {} facts, but has {}", schema.name, expected_rows, rows));
    }
    if (is_scheduled) {
      read_old(segment, Layout::waiting(), [&](const Word* row) {
        if (row[0] >= next_ && scheduled_fact(row, scratch) == predicate) add(fact_.data());
      });
    }
    sorter.add(std::move(batch));
    ledger_.edit_extent(segment, id, [&](Extent& extent) {
      TableSet(segment, tables, extent, shop).change(sorter.finish(), Direction::Add);
    });
  }

  Store& store_;
  ThreadPool& threads_;
  const Options& options_;
  Ledger ledger_;
  bool reads_step_ = false;
  Moment next_ = kAfterAll;  // Of the path, if there is just one.
  std::vector<Word> fact_;
};

}  // namespace

void migrate_from_format_1(Store& store, ThreadPool& threads, const Options& options) {
  Rewriter(store, threads, options).run();
}

}  // namespace varve
