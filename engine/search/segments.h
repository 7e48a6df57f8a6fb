#pragma once

#include <map>
#include <set>
#include <span>
#include <vector>

#include "engine/state/ledger.h"
#include "engine/state/transaction.h"
#include "storage/table/run.h"

namespace varve {

/// The tree of segments in which derived facts are stored, each once.
///
/// A path adds to the one segment that it owns, and sees its ancestors up to where each child
/// branches off. A split makes no segment: the first way goes on in the same one, and a candidate
/// that fails is cut back and goes on there too. Only a second *surviving* path gets its own, so
/// chains stay short however many choices a log has.
class Segments {
 public:
  Segments(Forest& forest, const Transaction& txn) : txn_(txn), forest_(forest), store_(txn.store) {
    relink();
  }
  /// For when the forest has adopted other records.
  void relink();
  std::int64_t new_id() { return txn_.ledger.new_id(); }

  void create_root(PathId owner);
  /// Gives `owner` the facts that `source` has before `at`, which must all be flushed.
  void branch(PathId source, Moment at, PathId owner);
  /// Drops the path's facts from `at` on, unless another path shares them.
  void retreat(PathId path, Moment at);
  void release(PathId path);
  /// If other paths branch off its segment, drops its facts from where the last one does, lets that
  /// one have the segment, and returns the moment.
  std::optional<Moment> yield(PathId path);
  bool has_facts_from(PathId path, Moment at) const;

  /// For a change of tables that is neither spilled nor given up, since a run goes on reading them.
  WriteContext write_context() const { return {store_, txn_.threads, {txn_.options.memory / 2}}; }
  /// Adds rows of a primary table to a path's segment.
  void write(PathId path, TableId primary, Run rows, WriteContext& context);
  void extend(PathId path, Moment end);
  /// Removes a predicate's rows from one segment.
  void erase_tables(SegmentId segment, TableId primary);

  /// Joins each segment that has lost its owner with its last child, where that is cheap enough.
  void tidy();

 private:
  using Children = std::set<std::pair<Moment, SegmentId>>;

  SegmentId add_child(SegmentId tip, Moment at, PathId owner);
  void collect(SegmentId segment);
  void remove(SegmentId segment);
  void truncate(SegmentId segment, Moment at);
  void truncate_tables(SegmentId segment, std::span<const Table> tables, Extent& extent, Moment at);
  Pile waiting_since(SegmentId segment, Moment at, WriteContext& context) const;
  bool absorb_last_child(SegmentId segment, std::uint64_t most_rows);
  void write_segment(SegmentId segment, std::span<const Table> tables, Run rows,
                     WriteContext& context);
  std::span<const Table> tables_of(TableId primary) const;

  Transaction txn_;
  Forest& forest_;
  Store& store_;
  std::map<SegmentId, Children> children_;
  std::set<SegmentId> orphaned_;
};

}  // namespace varve
