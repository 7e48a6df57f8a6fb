#pragma once

#include "engine/bulk/bulk_tables.h"
#include "engine/eval/schedule.h"
#include "engine/eval/waiting.h"
#include "engine/eval/working_set.h"

namespace varve {

/// Moves derived facts from the working set into the store's open commit. Only between moments.
class Flusher {
 public:
  enum class Which : std::uint8_t {
    All,
    /// The predicates with enough rows to fill chunks, or a generation of their indexes.
    Plentiful,
  };

  Flusher(WorkingSet& facts, Waiting& waiting, Schedule& schedule, BulkTables& tables)
      : facts_(facts), waiting_(waiting), schedule_(schedule), tables_(tables) {}

  /// `end` is the moment that the working set has reached.
  void flush(Moment end, Which which);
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
  BulkTables& tables_;
};

}  // namespace varve
