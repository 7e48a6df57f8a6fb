#include <fmt/format.h>

#include "engine/state/progress.h"
#include "engine/upkeep/digest.h"
#include "engine/upkeep/upkeep.h"

namespace varve {
namespace {

void check_records(const Ledger& ledger) {
  const auto require = [](bool holds, std::string_view what) {
    if (!holds) throw_damaged(what);
  };
  std::set<VariantId> rooted;
  for (const auto& [id, path] : ledger.paths.all()) {
    require(ledger.variants.contains(path.variant), "a path has no input");
    require(ledger.segments[ledger.segment_of(id)].from <= path.next, "a path is behind its facts");
    require(path.parent == kNoId ? rooted.insert(path.variant).second
                                 : ledger.paths[path.parent].from <= path.from,
            "the paths do not form a tree");
  }
  for (const auto& [id, variant] : ledger.variants.all()) {
    require(id == 0 || (variant.base < id && ledger.variants.contains(variant.base)),
            "a revised input has no base");
  }
  require(rooted.size() == ledger.variants.all().size(), "an input has no path");
  std::set<SegmentId> parents;
  for (const auto& [id, segment] : ledger.segments.all()) {
    require(segment.parent == kNoId || ledger.segments[segment.parent].from < segment.from,
            "the segments do not form a tree");
    parents.insert(segment.parent);
  }
  for (const auto& [id, segment] : ledger.segments.all()) {
    require(segment.owner != kNoId ? ledger.paths.contains(segment.owner) : parents.contains(id),
            "a segment belongs to no path");
  }
}

/// Reads every chunk once, in key order.
class ChunkChecker {
 public:
  explicit ChunkChecker(const Reader& reader) : reader_(reader) {
    tables_[Layout::waiting().id] = {&Layout::waiting(), &Layout::waiting()};
    for (PredicateId p = 0; p < reader.program().predicates.size(); ++p) {
      for (const Table& table : reader.layout().tables(p)) {
        tables_[table.id] = {&table, &reader.layout().primary(p)};
      }
    }
  }

  void check(const Entry& entry) {
    if (entry.key.size() <= keys::kChunkSuffix) throw_damaged("a key is cut short");
    const std::string_view series = keys::series_of(entry.key);
    std::string_view key = series.substr(1);
    const SegmentId segment = decode_int(key);
    const auto found = tables_.find(decode_int(key));
    if (found == tables_.end()) throw_damaged("facts are stored for no predicate");
    const auto [table, primary] = found->second;

    Pool pool;
    Rows rows(table->schema->width());
    decode_chunk(*table, entry.value, pool, rows);
    for (const std::uint32_t slot : table->key) {
      const Word value = decode(table->schema->slot_type(slot), key, pool);
      for (std::size_t i = 0, count = rows.size(); i < count; ++i) rows[i][slot] = value;
    }
    const TimeRange times{rows[0][0], rows.back()[0]};
    const bool follows = series == series_;
    part_ = follows && times.first == times_.first ? part_ + 1 : 0;
    const bool in_order =
        !follows || (part_ > 0 ? times_.last == times.first : times_.last < times.first);
    if (!in_order || entry.key != keys::chunk(series, times.first, part_) ||
        times.last > extent(segment, primary->id).last) {
      throw_damaged(fmt::format("a chunk of {} is out of place", table->schema->name));
    }
    series_ = series;
    times_ = times;
    digests_[{segment, table->id}].add(*table->schema, rows);
    rows_read_ += rows.size();
    if (++chunks_ % 64 == 0)
      report_progress(reader_.options(), {Progress::Stage::Verifying, "", rows_read_});
  }

  /// Returns the number of facts.
  std::uint64_t compare(SegmentId segment, const std::map<TableId, Extent>& extents) {
    std::uint64_t facts = 0;
    for (const auto& [id, stored] : extents) {
      const bool is_waiting = id == Layout::waiting().id;
      const PredicateId predicate = is_waiting ? kNow : reader_.layout().predicate_of(id);
      const Digest& primary = digests_[{segment, id}];
      if (primary.rows != stored.rows) {
        throw_damaged(fmt::format("{} should have {} facts, but has {}",
                                  tables_.at(id).first->schema->name, stored.rows, primary.rows));
      }
      if (is_waiting) continue;
      for (const Table& index : reader_.layout().tables(predicate).subspan(1)) {
        if (digests_[{segment, index.id}] == primary) continue;
        throw_damaged(fmt::format("the index {} disagrees with its facts", index.name));
      }
      if (predicate >= kFirstDeclared) facts += primary.rows;
    }
    return facts;
  }

 private:
  const Extent& extent(SegmentId segment, TableId primary) const {
    const Ledger& ledger = reader_.ledger();
    const auto& extents =
        segment == kInputSegment ? ledger.state.inputs : ledger.segments[segment].extents;
    const auto found = extents.find(primary);
    if (found == extents.end()) throw_damaged("facts are stored that no record knows of");
    return found->second;
  }

  const Reader& reader_;
  std::map<TableId, std::pair<const Table*, const Table*>> tables_;  // Each with its primary.
  std::map<std::pair<SegmentId, TableId>, Digest> digests_;
  std::string series_;
  TimeRange times_;
  std::uint32_t part_ = 0;
  std::uint64_t chunks_ = 0;
  std::uint64_t rows_read_ = 0;
};

}  // namespace

std::string verify_storage(const Reader& reader) {
  const Ledger& ledger = reader.ledger();
  ledger.store().verify_checksums();
  check_records(ledger);
  ChunkChecker checker(reader);
  ledger.store().for_each({&keys::kChunk, 1}, [&](const Entry& entry) { checker.check(entry); });
  std::uint64_t facts = checker.compare(kInputSegment, ledger.state.inputs);
  for (const auto& [id, segment] : ledger.segments.all())
    facts += checker.compare(id, segment.extents);
  return fmt::format("checksums, records and indexes agree with the {} stored facts", facts);
}

}  // namespace varve
