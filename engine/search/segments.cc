#include "engine/search/segments.h"

#include "engine/eval/waiting.h"
#include "storage/base/assert.h"
#include "storage/table/stored.h"
#include "storage/table/table_set.h"

namespace varve {
namespace {

std::uint64_t total_rows(const SegmentRecord& segment) {
  std::uint64_t rows = 0;
  for (const auto& [table, extent] : segment.extents) rows += extent.rows;
  return rows;
}

}  // namespace

void Segments::relink() {
  children_.clear();
  orphaned_.clear();
  for (const auto& [id, segment] : forest_.segments.all()) {
    if (segment.parent != kNoId) children_[segment.parent].emplace(segment.from, id);
  }
}

std::span<const Table> Segments::tables_of(TableId primary) const {
  if (primary == Layout::waiting().id) return {&Layout::waiting(), 1};
  const std::span<const Table> all =
      forest_.layout().tables(forest_.layout().predicate_of(primary));
  return forest_.has_indexes() ? all : all.first(1);
}

void Segments::create_root(PathId owner) {
  const SegmentId id = new_id();
  forest_.segments.put(id, {});
  forest_.set_owner(id, owner);
}

SegmentId Segments::add_child(SegmentId tip, Moment at, PathId owner) {
  VARVE_ASSERT(at > kBeforeAll);  // So the root, at least, begins earlier.
  while (forest_.segments[tip].from >= at) tip = forest_.segments[tip].parent;
  const SegmentId id = new_id();
  forest_.segments.put(id, {.parent = tip, .from = at, .end = at});
  forest_.set_owner(id, owner);
  children_[tip].emplace(at, id);
  return id;
}

void Segments::branch(PathId source, Moment at, PathId owner) {
  add_child(forest_.segment_of(source), at, owner);
}

void Segments::retreat(PathId path, Moment at) {
  const SegmentId tip = forest_.segment_of(path);
  const auto children = children_.find(tip);
  const bool shared = children != children_.end() && children->second.rbegin()->first > at;
  if (forest_.segments[tip].from <= at && !shared) return truncate(tip, at);
  forest_.set_owner(tip, kNoId);
  add_child(tip, at, path);
  collect(tip);
}

void Segments::release(PathId path) {
  const SegmentId tip = forest_.segment_of(path);
  forest_.set_owner(tip, kNoId);
  collect(tip);
}

std::optional<Moment> Segments::yield(PathId path) {
  const SegmentId tip = forest_.segment_of(path);
  const auto children = children_.find(tip);
  if (children == children_.end()) return std::nullopt;
  const Moment at = children->second.rbegin()->first;
  release(path);
  add_child(tip, at, path);
  return at;
}

bool Segments::has_facts_from(PathId path, Moment at) const {
  return forest_.segments[forest_.segment_of(path)].end > at;
}

/// For a segment that may have lost its owner. With no children it goes, and then its parent may
/// be of no use either. With children it keeps only the facts that one of them sees.
void Segments::collect(SegmentId segment) {
  while (segment != kNoId && forest_.segments[segment].owner == kNoId) {
    if (const auto children = children_.find(segment); children != children_.end()) {
      truncate(segment, children->second.rbegin()->first);
      if (!absorb_last_child(segment, 0)) orphaned_.insert(segment);
      return;
    }
    const SegmentId parent = forest_.segments[segment].parent;
    remove(segment);
    segment = parent;
  }
}

void Segments::remove(SegmentId id) {
  const SegmentRecord& segment = forest_.segments[id];
  VARVE_ASSERT(segment.owner == kNoId && !children_.contains(id));
  if (!segment.extents.empty()) erase_prefix(store_, keys::segment_prefix(id));
  if (const auto siblings = children_.find(segment.parent); siblings != children_.end()) {
    siblings->second.erase({segment.from, id});
    if (siblings->second.empty()) children_.erase(siblings);
  }
  orphaned_.erase(id);
  forest_.segments.erase(id);
}

void Segments::erase_tables(SegmentId segment, TableId primary) {
  const std::span<const Table> tables = tables_of(primary);
  if (!forest_.segments[segment].extents.contains(tables[0].id)) return;
  WriteContext context = write_context();
  forest_.edit_extent(segment, tables[0].id,
                      [&](Extent& extent) { TableSet(segment, tables, extent, context).clear(); });
}

void Segments::truncate(SegmentId id, Moment at) {
  if (forest_.segments[id].end <= at) return;
  forest_.segments.set(id, &SegmentRecord::end, at);
  const std::map<TableId, Extent>& extents = forest_.segments[id].extents;
  for (auto next = extents.begin(); next != extents.end();) {
    const TableId table = next++->first;
    forest_.edit_extent(id, table,
                        [&](Extent& extent) { truncate_tables(id, tables_of(table), extent, at); });
  }
}

/// Drops the rows that were derived at or after `at`.
void Segments::truncate_tables(SegmentId segment, std::span<const Table> tables, Extent& extent,
                               Moment at) {
  WriteContext context = write_context();
  TableSet set(segment, tables, extent, context);
  const Moment from = forest_.segments[segment].from;
  if (tables[0].id == Layout::waiting().id) {
    if (at <= std::max(from, kStaticMoment)) return set.clear();
    if (extent.last > at) set.change(waiting_since(segment, at, context), Direction::Remove);
    return;
  }
  const PredicateId predicate = forest_.layout().predicate_of(tables[0].id);
  if (!tables[0].schema->timed) {
    if (forest_.layout().static_moment(predicate) >= at) set.clear();
  } else if (at <= std::max<Moment>(from, kMinTime)) {
    set.clear();
  } else if (const Moment time = at + forest_.layout().lead(predicate); time <= extent.last) {
    set.truncate(static_cast<Word>(time));
  }
}

/// An item is due later than it was derived, so the search for them can begin at `at`.
Pile Segments::waiting_since(SegmentId segment, Moment at, WriteContext& context) const {
  const Table& table = Layout::waiting();
  Pile pile;
  Scan scan({&store_, {{segment, times_between(at, kAfterAll)}}}, table, nullptr);
  Pool pool;
  Rows found(table.schema->width());
  for (Rows rows; scan.next(pool, rows); pool.clear(), found.clear()) {
    for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
      if (origin_of(rows[i]) >= at) found.append(rows[i]);
    }
    append_chunks(table, found[0], found.size(), &context, pile);
  }
  return pile;
}

void Segments::write(PathId path, TableId primary, Run rows, WriteContext& context) {
  write_segment(forest_.segment_of(path), tables_of(primary), std::move(rows), context);
}

void Segments::write_segment(SegmentId segment, std::span<const Table> tables, Run rows,
                             WriteContext& context) {
  forest_.edit_extent(segment, tables[0].id, [&](Extent& extent) {
    TableSet(segment, tables, extent, context).change(std::move(rows), Direction::Add);
  });
}

void Segments::extend(PathId path, Moment end) {
  const auto segment = forest_.segments.edit(forest_.segment_of(path));
  segment->end = std::max(segment->end, end);
}

void Segments::tidy() {
  // Joining copies the child's rows into the parent. So a child is left alone if it is several
  // times as large as its parent. Along a chain of such segments the sizes then grow geometrically:
  // the chain is short, and a row is copied only a logarithmic number of times.
  constexpr std::uint64_t kAlwaysCheap = 4096;
  constexpr std::uint64_t kMostRowsInMemory = 4'000'000;
  while (!orphaned_.empty()) {
    const SegmentId id = orphaned_.extract(orphaned_.begin()).value();
    if (forest_.segments[id].owner != kNoId) continue;
    absorb_last_child(
        id, std::min(kMostRowsInMemory, kAlwaysCheap + 4 * total_rows(forest_.segments[id])));
  }
}

bool Segments::absorb_last_child(SegmentId id, std::uint64_t most_rows) {
  const SegmentId child_id = children_.at(id).rbegin()->second;
  if (total_rows(forest_.segments[child_id]) > most_rows) return false;
  const SegmentRecord child = forest_.segments[child_id];
  VARVE_ASSERT(forest_.segments[id].end <= child.from);
  for (const auto& [primary, extent] : child.extents) {
    const std::span<const Table> tables = tables_of(primary);
    WriteContext context = write_context();
    Run rows = read_sequence({child_id, tables[0]}, context);
    find_bounds(tables[0], rows, context);
    write_segment(id, tables, std::move(rows), context);
  }
  if (auto grandchildren = children_.extract(child_id)) {
    for (const auto& entry : grandchildren.mapped())
      forest_.segments.set(entry.second, &SegmentRecord::parent, id);
    children_[id].merge(grandchildren.mapped());
  }
  forest_.set_owner(child_id, kNoId);
  remove(child_id);
  forest_.segments.set(id, &SegmentRecord::end, child.end);
  forest_.set_owner(id, child.owner);
  if (child.owner == kNoId) orphaned_.insert(id);
  return true;
}

}  // namespace varve
