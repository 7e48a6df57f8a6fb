#pragma once

#include <memory>
#include <span>
#include <vector>

#include "storage/store/view.h"
#include "storage/table/chunk.h"
#include "storage/table/patch.h"

namespace varve {

/// The part of a segment that a reader may see.
struct Slice {
  SegmentId segment = kInputSegment;
  TimeRange times;
};

/// Where the facts of one predicate lie, in one model.
struct FactSource {
  const StoreView* store = nullptr;
  std::vector<Slice> slices;           ///< Disjoint and ascending.
  std::shared_ptr<const Patch> patch;  ///< May be null.
};

struct ScanOptions {
  TimeRange times;
  bool backward = false;
  SlotMask slots = kAllSlots;  ///< The others may hold anything. The time is always read.
  bool whole_times = false;    ///< Never split a time point between two batches, however large.
};

/// Reads one series in batches of about a chunk. The order within a time point is repeatable, but
/// differs between the tables of a predicate.
class Scan {
 public:
  /// `key` has one word, of any pool, for each key slot. The store and the table must outlive the
  /// scan, and the slices that it reads must not change meanwhile.
  Scan(FactSource source, const Table& table, const Word* key, const ScanOptions& options = {});

  /// Replaces `rows` by the next batch, or returns false at the end. A batch is never empty, and
  /// ascends in time even when the batches descend. The pool may differ from call to call.
  bool next(Pool& pool, Rows& rows);

 private:
  std::optional<Entry> next_chunk();
  std::optional<Entry> first_chunk(const Slice& slice);
  bool read_stored(Pool& pool, Rows& rows);
  void decode_visible(std::string_view chunk, Pool& pool, Rows& rows) const;
  void apply_patch(bool stored_ended, Pool& pool, Rows& rows);

  FactSource source_;  // Its slices are those still to be read, the current one last.
  const Table* table_;
  ScanOptions options_;
  std::string key_;
  std::string position_;  // The last chunk read in the current slice, if any.
  std::span<const Patch::Row> added_;
};

/// Reads only the times.
std::uint64_t count_facts(const FactSource& source, const Table& primary, TimeRange times = {});

/// The time of the latest fact, or with `backward` false the earliest.
std::optional<Word> outermost_time(const FactSource& source, const Table& primary, bool backward);

/// Whether an encoded row is among the facts.
bool contains_fact(const FactSource& source, const Table& primary, const std::string& row);

}  // namespace varve
