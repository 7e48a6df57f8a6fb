#include <fmt/format.h>

#include "engine/state/entities.h"
#include "engine/state/overlays.h"
#include "engine/state/progress.h"
#include "engine/upkeep/digest.h"
#include "engine/upkeep/upkeep.h"
#include "storage/table/row_order.h"

namespace varve {
namespace {

/// Returns how many blocks it has in the store.
std::uint64_t check_graph(const Graph& graph) {
  const auto require = [](bool holds, std::string_view what) {
    if (!holds) throw_damaged(what);
  };
  std::uint64_t stored = 0;
  for (const auto& [id, variant] : graph.record.variants) {
    require(id == 0 || (variant.base < id && graph.record.variants.contains(variant.base)),
            "a revised input has no base");
    require(
        variant.source == kNoId || (variant.source < id && variant.shared >= 1 &&
                                    variant.shared <= graph.variant(variant.source).blocks.size()),
        "a revised input shares blocks that are not there");
    for (std::size_t index = 0; index < variant.blocks.size(); ++index) {
      const BlockRecord& record = variant.blocks[index];
      const std::optional<BlockPlace> before = graph.before({id, index});
      require(record.from == (before ? graph.at(*before).end : kStaticMoment),
              "two blocks of paths do not fit together");
      if (record.exits == 0) continue;
      ++stored;
      const std::shared_ptr<const Block> block = graph.load(record);
      require(record.status == BlockRecord::Status::Stale ||
                  block->entries.size() == (before ? graph.at(*before).exits : 1),
              "two blocks of paths do not fit together");
    }
  }
  return stored;
}

/// Reads every chunk once.
class ChunkChecker {
 public:
  explicit ChunkChecker(const Reader& reader) : reader_(reader) {}

  /// Returns the number of facts.
  std::uint64_t check(SegmentId segment, const std::map<TableId, Extent>& extents) {
    const Layout& layout = reader_.ledger().bulk_layout();
    std::uint64_t facts = 0;
    for (const auto& [id, extent] : extents) {
      if (id == Layout::waiting().id) {
        check_tables(segment, {&Layout::waiting(), 1}, extent);
        continue;
      }
      const PredicateId predicate = layout.predicate_of(id);
      const std::span<const Table> tables = layout.tables(predicate);
      check_tables(segment, tables, extent);
      if (predicate >= kFirstDeclared && predicate < reader_.program().end_of_declared())
        facts += extent.rows;
    }
    return facts;
  }

  /// Once all extents are checked.
  void check_nothing_else_is_stored() const {
    const StoreView& store = reader_.ledger().store();
    for (std::string from(1, keys::kChunk);;) {
      const std::optional<std::string> key = store.first_key({&keys::kChunk, 1}, from);
      if (!key) return;
      const std::string sequence(keys::sequence_of(*key));
      if (!sequences_.contains(sequence)) throw_damaged("facts are stored that no record knows of");
      from = successor(sequence);
    }
  }

 private:
  void check_tables(SegmentId segment, std::span<const Table> tables, const Extent& extent) {
    // The primary's rows, as each of the tables would have them.
    std::vector<Digest> expected(tables.size());
    read({segment, tables[0]}, [&](const Rows& rows) {
      if (rows.back()[0] > extent.last) out_of_place(tables[0]);
      for (std::size_t i = 0; i < tables.size(); ++i) expected[i].add(tables[i], rows);
    });
    if (expected[0].rows != extent.rows) {
      throw_damaged(fmt::format("{} should have {} facts, but has {}", tables[0].schema->name,
                                extent.rows, expected[0].rows));
    }
    for (std::size_t i = 1; i < tables.size(); ++i) {
      if (tables[i].is_in_primary()) continue;
      const auto generations = extent.indexes.find(tables[i].id);
      if (generations == extent.indexes.end() ||
          digest_of(segment, tables[i], generations->second) != expected[i]) {
        throw_damaged(fmt::format("the index {} disagrees with its facts", tables[i].name));
      }
    }
  }

  Digest digest_of(SegmentId segment, const Table& index, const Generations& generations) {
    Digest digest;
    std::optional<Word> earlier;
    for (const Generation& generation : generations) {
      if (earlier >= generation.times.first) out_of_place(index);
      earlier = generation.times.last;
      const std::uint64_t before = digest.rows;
      read({segment, index, generation.id}, [&](const Rows& rows) {
        Rows live(rows.width());
        for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
          if (rows[i][0] < generation.times.first) out_of_place(index);
          if (rows[i][0] <= generation.times.last) live.append(rows[i]);
        }
        digest.add(index, live, true);
      });
      if (digest.rows - before != generation.facts) out_of_place(index);
    }
    return digest;
  }

  /// Checks that the rows ascend, and that separators and headers tell the truth about them.
  void read(const Sequence& sequence, const std::function<void(const Rows&)>& take) {
    const Table& table = *sequence.table;
    const RowOrder order(table);
    sequences_.insert(sequence.prefix);
    std::optional<std::string> last;
    reader_.ledger().store().for_each(sequence.prefix, [&](const Entry& entry) {
      if (!entry.key.starts_with(keys::chunk(sequence.prefix, ""))) out_of_place(table);
      const std::string_view separator = keys::separator_of(entry.key);
      ChunkReader chunk(table, std::string(entry.value));
      Batch all{{}, Rows(table.schema->width())};
      chunk.append(chunk.all(), kAllSlots, all.pool, all.rows);
      TimeRange times = kNoTime;
      for (std::size_t i = 0; i < chunk.header().count; ++i) {
        if (i > 0 && order(all.rows[i - 1], all.rows[i]) >= 0) out_of_place(table);
        times = times | TimeRange{all.rows[i][0], all.rows[i][0]};
      }
      if (times != chunk.header().times || (last && *last >= separator) ||
          separator > table.encode_in_order(all.rows[0])) {
        out_of_place(table);
      }
      last = table.encode_in_order(all.rows.back());
      take(all.rows);
      rows_read_ += chunk.header().count;
      if (++chunks_ % 64 == 0) {
        report_progress(reader_.options(), {Progress::Stage::Verifying, "", rows_read_});
      }
    });
  }

  [[noreturn]] static void out_of_place(const Table& table) {
    throw_damaged(fmt::format("a chunk of {} is out of place", table.schema->name));
  }

  const Reader& reader_;
  std::set<std::string> sequences_;
  std::uint64_t chunks_ = 0;
  std::uint64_t rows_read_ = 0;
};

}  // namespace

std::string verify_storage(const Reader& reader) {
  const Ledger& ledger = reader.ledger();
  ledger.store().verify_checksums();
  ChunkChecker checker(reader);
  std::uint64_t facts = checker.check(kInputSegment, ledger.state.inputs);
  facts += checker.check(ledger.bulk.segment, ledger.bulk.extents);
  for (const auto& [id, extents] : ledger.state.overlays) {
    const std::uint64_t rows = checker.check(id, extents);
    if (id == segment_of(Overlay::Extra)) facts += rows;
  }
  Census census;
  std::uint64_t blocks = 0;
  for (EntityCursor entity(ledger.store()); entity.next();) {
    count_in(census, entity.summary(), 1);
    Graph graph(ledger.search_layout().program(), ledger.store());
    graph.adopt(load_entity(ledger.store(), entity.key()).value().graph);
    blocks += check_graph(graph);
    throw_if_cancelled(reader.options());
  }
  ledger.store().for_each(keys::kBlock, [&](const Entry&) { --blocks; });
  if (blocks != 0) throw_damaged("paths are stored that no record knows of");
  if (census != ledger.state.census)
    throw_damaged("the count of its entities disagrees with their records");
  checker.check_nothing_else_is_stored();
  return fmt::format("checksums, records and indexes agree with the {} stored facts", facts);
}

}  // namespace varve
