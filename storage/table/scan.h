#pragma once

#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "storage/base/thread_pool.h"
#include "storage/table/extent.h"
#include "storage/table/fact_source.h"
#include "storage/table/patch.h"
#include "storage/table/sequence.h"

namespace varve {

class LayeredScan;

struct ScanOptions {
  TimeRange times;
  bool backward = false;
  SlotMask slots = kAllSlots;  ///< The others may hold anything. The time is always read.
  bool whole_times = false;    ///< Never split a time point between two batches, however large.
  /// If not null, a batch has at least `least_rows`, and all threads decode it. The pool must
  /// then be concurrent.
  ThreadPool* threads = nullptr;
  std::size_t least_rows = 1;
  /// If set, it may name fewer slots for the rows of one chunk, and the others are left as they
  /// were. It is not asked where a patch or a layer needs whole rows.
  std::function<SlotMask(const ChunkPart&)> choose_slots;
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
  std::size_t seeks() const;

 private:
  /// What is to be read of one sequence.
  struct Leg {
    SegmentId segment;
    GenerationId generation;
    TimeRange times;
  };

  /// Finds the rows with these values by looking at each.
  void sift_by(const Slots& slots, std::string_view values);
  void sift(Rows& rows);
  /// Leaves out most of what that would drop, before any row is decoded.
  std::vector<ChunkPart> sifted(const std::vector<ChunkPart>& parts);
  void narrow_to(const Subject& subject);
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
  Pool own_pool_;
  std::vector<std::pair<std::uint32_t, Word>> sieve_;  // Slots, and values of the own pool.
  std::shared_ptr<LayeredScan> layered_;               // Does all the work, if there is one.
};

/// Reads only the times, and only of the outermost chunks.
std::uint64_t count_facts(const FactSource& source, const Table& primary, TimeRange times = {});

/// The same for all times, from the extents where those tell. Each layer must be true to what it
/// lies over.
std::uint64_t count_all_facts(const FactSource& source, const Table& primary);
/// An upper bound, at no cost.
std::uint64_t estimate_count(const FactSource& source);
/// The time of the latest fact among `times`, or with `backward` false the earliest.
std::optional<Word> outermost_time(const FactSource& source, const Table& primary, bool backward,
                                   TimeRange times = {});

/// Leaves out the facts at other times.
FactSource within(TimeRange times, FactSource source);

/// Whether an encoded row is among the facts.
bool contains_fact(const FactSource& source, const Table& primary, const std::string& row);

}  // namespace varve
