#include "migrations/format_1.h"

#include <fmt/format.h>

#include <utility>
#include "engine/eval/waiting.h"
#include "engine/reasoner/functions.h"
#include "engine/write/batches.h"
#include "engine/write/indexes.h"
#include "migrations/format_1_chunk.h"
#include "migrations/format_2.h"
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
        ledger_(store, all_functions(), options.extensions),
        plans_(ledger_.division()),
        search_(Forest::Kind::Search, ledger_, store) {}

  void run() {
    ForestRecord records{take_records<SegmentRecord>("G"), take_records<PathRecord>("P"),
                         take_records<VariantRecord>("I")};
    if (records.paths.empty()) throw_damaged("a record is missing");
    const std::map<SegmentId, SegmentRecord> segments = records.segments;
    for (auto& [id, segment] : records.segments) segment.extents.clear();
    Forest& forest = plans_.search ? search_ : ledger_.bulk;
    forest.adopt(std::move(records));
    adopt_new_indexes();

    for (const auto& [table, extent] : std::exchange(ledger_.state.inputs, {})) {
      rewrite(ledger_, kInputSegment, ledger_.layout().predicate_of(table),
              {{kInputSegment, kAfterAll, extent.rows}});
    }
    if (plans_.search) {
      for (const auto& [id, segment] : segments)
        rewrite_derived(forest, id, segments, {{id, kAfterAll}});
      make_bulk(segments);
      store_.put(std::string(kFormat2Search), pack_record(search_.record()));
    } else {
      forget_kept();
      const SegmentId id = forest.segment_of(ledger_.bulk_path());
      rewrite_derived(forest, id, segments, {{id, kAfterAll}});
    }
    store_.for_each(kOldChunks, [&](const Entry& entry) {
      store_.erase(std::string(entry.key), entry.key.size() + entry.value.size());
      store_.spill();
    });
    ledger_.save(store_);
  }

 private:
  using Take = std::function<void(const Word*)>;

  /// What an old segment had derived before some moment.
  struct Part {
    SegmentId segment;
    Moment end;
    std::uint64_t rows = 0;  ///< Of the table in question, in all the segment.
  };

  const Layout& layout() const { return ledger_.bulk_layout(); }

  template <typename Record>
  std::map<std::int64_t, Record> take_records(std::string_view kind) {
    std::map<std::int64_t, Record> records;
    store_.for_each(kind, [&](const Entry& entry) {
      std::string_view id = entry.key.substr(kind.size());
      records.emplace(decode_int(id), parse_record<Record>(entry.value));
      store_.erase(std::string(entry.key), entry.value.size());
    });
    return records;
  }

  void make_bulk(const std::map<SegmentId, SegmentRecord>& segments) {
    const auto& paths = search_.paths.all();
    const auto& [furthest, position] =
        *std::ranges::max_element(paths, {}, [](const auto& entry) { return entry.second.next; });
    std::vector<Part> parts;
    Moment end = position.next;
    for (SegmentId id = search_.segment_of(furthest); id != kNoId; id = segments.at(id).parent) {
      parts.push_back({id, end});
      end = std::min(end, segments.at(id).from);
    }
    const bool is_exhausted = std::ranges::any_of(paths, [](const auto& entry) {
      return entry.second.state == PathRecord::State::Exhausted;
    });
    const PathId path = ledger_.new_id();
    const SegmentId segment = ledger_.new_id();
    ledger_.bulk.adopt(
        {{{segment, {.end = position.next, .owner = path}}},
         {{path,
           {.next = position.next,
            .state = is_exhausted ? PathRecord::State::Exhausted : PathRecord::State::Open}}}});
    rewrite_derived(ledger_.bulk, segment, segments, parts);
  }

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
    choose_indexes(plans_, catalog);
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

  bool belongs_in(const Forest& forest, PredicateId p) const {
    const ProgramPlan& plan = &forest == &ledger_.bulk ? plans_.bulk : plans_.search.value();
    const Predicate& predicate = forest.program().predicates[p];
    if (predicate.input || (p == kStep && !plan.is_read(kStep))) return false;
    return &forest != &ledger_.bulk || p < kFirstDeclared || !predicate.uncertain;
  }

  void rewrite_derived(Forest& forest, SegmentId segment,
                       const std::map<SegmentId, SegmentRecord>& old, std::vector<Part> parts) {
    const auto count_rows_of = [&](TableId table) {
      for (Part& part : parts) {
        const auto extent = old.at(part.segment).extents.find(table);
        part.rows = extent == old.at(part.segment).extents.end() ? 0 : extent->second.rows;
      }
    };
    for (PredicateId p = 0; p < forest.program().predicates.size(); ++p) {
      count_rows_of(layout().primary(p).id);
      if (belongs_in(forest, p)) rewrite(forest, segment, p, parts);
    }
    count_rows_of(Layout::waiting().id);
    store(forest, segment, {&Layout::waiting(), 1}, [&](const Take& take) {
      for (const Part& part : parts) {
        read_part(part, Layout::waiting(), [&](const Word* row) {
          if (origin_of(row) < part.end && waits_in(forest, row)) take(row);
        });
      }
    });
  }

  /// For a row of the waiting table.
  bool waits_in(const Forest& forest, const Word* row) {
    const std::optional<PredicateId> p = fact_of(row);
    if (!p) return &forest == &search_;
    if (belongs_in(forest, *p)) return forest.layout().lead(*p) == 0;
    // The bulk has every fact that is written in the program, since each makes a time point.
    return &forest == &ledger_.bulk &&
           std::ranges::binary_search(ledger_.program().predicates[*p].facts,
                                      encode_row(*layout().primary(*p).schema, fact_.data()));
  }

  /// Decodes a row of the waiting table into `fact_`, unless it is a choice.
  std::optional<PredicateId> fact_of(const Word* row) {
    scratch_.clear();
    return read_fact_item(layout(), row[kItemSlot], scratch_, fact_);
  }

  void read_part(const Part& part, const Table& table, const Take& take) const {
    if (part.rows == 0) return;
    if (const std::uint64_t rows = read_old(part.segment, table, take); rows != part.rows) {
      throw_damaged(
          fmt::format("{} should have {} facts, but has {}", table.schema->name, part.rows, rows));
    }
  }

  /// `owner` is the ledger for the input, and else a forest.
  template <typename Owner>
  void rewrite(Owner& owner, SegmentId segment, PredicateId p, const std::vector<Part>& parts) {
    const bool is_scheduled = owner.layout().lead(p) > 0;
    const Moment next = is_scheduled ? ledger_.bulk_position().next : kAfterAll;
    const Moment computed_at = ledger_.layout().static_moment(p);
    store(owner, segment, layout().tables(p), [&](const Take& take) {
      for (const Part& part : parts) {
        read_part(part, layout().primary(p), [&](const Word* row) {
          if ((computed_at == kAfterAll ? row[0] : computed_at) < std::min(part.end, next))
            take(row);
        });
        if (!is_scheduled) continue;
        read_old(part.segment, Layout::waiting(), [&](const Word* row) {
          if (row[0] >= next && origin_of(row) < part.end && fact_of(row) == p) take(fact_.data());
        });
      }
    });
  }

  template <typename Owner>
  void store(Owner& owner, SegmentId segment, std::span<const Table> tables,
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
    owner.edit_extent(segment, tables[0].id, [&](Extent& extent) {
      TableSet(segment, tables, extent, context).change(sorter.finish(), Direction::Add);
    });
  }

  Store& store_;
  ThreadPool& threads_;
  const Options& options_;
  Ledger ledger_;
  Plans plans_;
  Forest search_;
  Pool scratch_;
  std::vector<Word> fact_;
};

}  // namespace

void migrate_from_format_1(Store& store, ThreadPool& threads, const Options& options) {
  vouch_for_tables(store, options);
  Rewriter(store, threads, options).run();
}

}  // namespace varve
