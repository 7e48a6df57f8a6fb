#pragma once

#include <vector>

#include "engine/eval/waiting.h"
#include "engine/eval/working_set.h"
#include "engine/search/segments.h"
#include "storage/base/thread_pool.h"

namespace varve {

/// Moves derived facts from the working set into the store's open commit. Only between moments.
class Flusher {
 public:
  Flusher(WorkingSet& facts, Waiting& waiting, Segments& segments, ThreadPool& threads)
      : facts_(facts), waiting_(waiting), segments_(segments), threads_(threads) {}

  /// `end` is the moment that the working set has reached.
  void flush(Moment end);
  /// The same, but another thread encodes a copy of the rows while evaluation goes on. finish()
  /// must come before anything else changes the segments or clears the pool.
  void begin(Moment end);
  void finish();
  /// Of the working set's path: the store has all its facts before this.
  Moment written_before() const { return written_path_ == facts_.path() ? written_ : kBeforeAll; }

  /// How many rows to wait for. Each key of an index costs a chunk a batch, so with many keys the
  /// batches must be large for the chunks not to be tiny.
  std::size_t rows_worth_flushing() const { return kRowsForEachChunk * last_chunks_; }

 private:
  static constexpr std::size_t kRowsForEachChunk = 32;

  /// The new rows of one predicate.
  struct Job {
    std::span<const Table> tables;
    const Word* rows;
    std::size_t count;
    Word last;
    Rows copy;
    std::vector<Run> runs;
  };

  void gather(Moment end, bool copy);
  void encode();
  void write();

  WorkingSet& facts_;
  Waiting& waiting_;
  Segments& segments_;
  ThreadPool& threads_;
  PathId path_ = kNoId;
  Moment end_ = 0;
  PathId written_path_ = kNoId;
  Moment written_ = 0;
  std::size_t last_chunks_ = 0;
  std::vector<Job> jobs_;
  std::vector<Relation*> drained_;
  Task<void> encoding_;  // Last, so that it ends before the jobs do.
};

}  // namespace varve
