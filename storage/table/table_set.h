#pragma once

#include <span>

#include "storage/table/extent.h"
#include "storage/table/merge.h"

namespace varve {

/// The tables of one predicate in one segment, for changing. It keeps the indexes and the extent in
/// step with the primary table.
class TableSet {
 public:
  /// `tables` are the primary and then the indexes.
  TableSet(SegmentId segment, std::span<const Table> tables, Extent& extent, WriteContext& context)
      : segment_(segment), tables_(tables), extent_(extent), context_(context) {}

  /// `rows` are chunks of the primary table. Removing reads what it wrote, so it must not spill.
  /// Those that really change are also put into `changed_rows`, unless that is null.
  Changed change(Pile rows, Direction direction, Run* changed_rows = nullptr);
  /// Removes the rows at and after `time`, at a cost in proportion to what goes.
  void truncate(Word time);
  /// Of the rows at these times, only `kept` stay. The others are not decoded. It must not spill.
  void thin(TimeRange times, Run kept);
  void clear();

  /// For one of the tables, which the extent does not have yet.
  void build_index(const Table& index);

 private:
  const Table& primary() const { return tables_.front(); }
  std::vector<const Table*> stored_indexes() const;
  void truncate_index(const Table& index, Word time);
  void index_stored_rows(const Table& index, TimeRange times);

  SegmentId segment_;
  std::span<const Table> tables_;
  Extent& extent_;
  WriteContext& context_;
};

}  // namespace varve
