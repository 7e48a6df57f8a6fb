#pragma once

#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "storage/base/thread_pool.h"
#include "storage/table/extent.h"
#include "storage/table/patch.h"
#include "storage/table/sequence.h"

namespace varve {

/// The part of a segment that a reader may see.
struct Slice {
  SegmentId segment = kInputSegment;
  TimeRange times;
  const Extent* extent = nullptr;  ///< Needed to read an index.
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
  /// If not null, a batch has at least `least_rows`, and all threads decode it. The pool must
  /// then be concurrent.
  ThreadPool* threads = nullptr;
  std::size_t least_rows = 1;
};

/// Reads one series in batches of about a chunk, in the table's order. An index that omits a slot
/// which is asked for only tells the times, and the rows come from the primary table.
class Scan {
 public:
  /// `key` has one word, of any pool, for each key slot. The store and the table must outlive the
  /// scan, and the slices that it reads must not change meanwhile.
  Scan(FactSource source, const Table& table, const Word* key, const ScanOptions& options = {});

  /// Replaces `rows` by the next batch, or returns false at the end. A batch is never empty, and
  /// ascends in time even when the batches descend. The pool may differ from call to call.
  bool next(Pool& pool, Rows& rows);
  /// How many rows of the primary table it has looked at in vain, since the last call.
  std::size_t take_rows_passed_over() { return std::exchange(passed_over_, 0); }
  /// How many sequences it has sought in.
  std::size_t seeks() const { return seeks_; }

 private:
  /// What is to be read of one sequence.
  struct Leg {
    SegmentId segment;
    GenerationId generation;
    TimeRange times;
  };

  void plan_legs(const std::vector<Slice>& slices);
  std::optional<ChunkPart> next_part();
  std::vector<ChunkPart> gather();
  void finish_time_point(std::vector<ChunkPart>& parts);
  bool read_stored(Pool& pool, Rows& rows);
  void decode(const std::vector<ChunkPart>& parts, SlotMask slots, Pool& pool, Rows& rows) const;
  void read_from_primary(const Rows& times, SlotMask slots, Pool& pool, Rows& rows);
  void apply_patch(bool stored_ended, Pool& pool, Rows& rows);

  const StoreView* store_;
  std::shared_ptr<const Patch> patch_;
  const Table* table_;
  ScanOptions options_;
  std::string key_;
  std::vector<Leg> legs_;  // Those still to be read, the current one last.
  std::optional<SequenceCursor> cursor_;
  std::optional<ChunkPart> ahead_;  // Read from the cursor, and left for the next batch.
  std::span<const Patch::Row> added_;
  std::size_t passed_over_ = 0;
  std::size_t seeks_ = 0;
};

/// Reads only the times, and only of the outermost chunks.
std::uint64_t count_facts(const FactSource& source, const Table& primary, TimeRange times = {});

/// The time of the latest fact, or with `backward` false the earliest.
std::optional<Word> outermost_time(const FactSource& source, const Table& primary, bool backward);

/// Whether an encoded row is among the facts.
bool contains_fact(const FactSource& source, const Table& primary, const std::string& row);

}  // namespace varve
