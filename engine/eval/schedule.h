#pragma once

#include <optional>
#include <vector>

#include "engine/eval/row_log.h"
#include "engine/state/layout.h"

namespace varve {

/// The facts of scheduled predicates (state/scheduling.h) that were derived since the working set's
/// origin, until they have been both stored and delivered. Earlier ones are read like inputs.
///
/// Each is due a fixed time after it is derived, so they arrive in the order in which they are due,
/// and a fact's time tells which moment derived it.
class Schedule {
 public:
  struct Queue {
    PredicateId predicate;
    Word lead;
    RowLog rows;
    std::size_t delivered = 0;
    std::size_t flushed = 0;

    /// The end of the rows that are due at or before `time`.
    std::size_t due_through(Word time) const {
      return delivered + rows_through(rows[delivered], rows.size() - delivered, rows.width(), time);
    }
  };

  explicit Schedule(const Layout& layout);

  /// Null if the predicate is not scheduled.
  Queue* queue_of(PredicateId predicate);
  std::optional<Word> next_due() const;

  /// Ends the set of rows that one moment has derived.
  void seal();
  /// Takes back what was derived, and what was delivered, at or after `moment`. None of that may
  /// have been flushed.
  void undo_from(Moment moment);
  /// Lets go of the rows that have been both flushed and delivered.
  void tidy();
  void clear();
  std::size_t memory() const;

  std::vector<Queue> queues;
};

}  // namespace varve
