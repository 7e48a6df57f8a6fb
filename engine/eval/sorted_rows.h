#pragma once

#include <absl/functional/function_ref.h>

#include "engine/plan/plan.h"

namespace varve {

/// The rows of one lookup, arranged so that those within a Range are found in logarithmic time.
///
/// They are sorted by the slot of the first limit. A tree over them has the greatest key of the
/// second limit in each stretch, and a search enters only the stretches that reach it.
class SortedRows {
 public:
  SortedRows(const Range& range, const Rows& rows);

  /// Visits the rows that pass the limits if those are taken as inclusive, until `visit` returns
  /// true.
  bool find(const Word* registers, absl::FunctionRef<bool(const Word*)> visit) const;
  std::size_t memory() const { return rows_.memory() + greatest_.size() * sizeof(Word); }

 private:
  const Range& range_;
  Rows rows_;
  std::vector<Word>
      greatest_;  // Node n has the children 2n and 2n + 1. The second half is the rows.
};

}  // namespace varve
