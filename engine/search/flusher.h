#pragma once

#include "engine/eval/schedule.h"
#include "engine/eval/waiting.h"
#include "engine/eval/working_set.h"
#include "engine/search/segments.h"

namespace varve {

/// Moves derived facts from the working set into the store's open commit. Only between moments.
class Flusher {
 public:
  enum class Which : std::uint8_t {
    All,
    /// The predicates with enough rows to fill chunks, or a generation of their indexes.
    Plentiful,
  };

  Flusher(WorkingSet& facts, Waiting& waiting, Schedule& schedule, Segments& segments, bool trims)
      : facts_(facts), waiting_(waiting), schedule_(schedule), segments_(segments), trims_(trims) {}

  /// `end` is the moment that the working set has reached.
  void flush(PathId path, Moment end, Which which);
  std::size_t unflushed_bytes() const;

 private:
  /// The new rows of one predicate.
  struct Job {
    PredicateId predicate;
    const RowLog* log;
    std::size_t* flushed;

    std::size_t rows() const { return log->size() - *flushed; }
  };
  std::vector<Job> jobs() const;

  WorkingSet& facts_;
  Waiting& waiting_;
  Schedule& schedule_;
  Segments& segments_;
  bool trims_;  // Whether timelines may let go of the rows that have been flushed.
};

}  // namespace varve
