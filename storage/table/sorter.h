#pragma once

#include <deque>

#include "storage/table/run.h"

namespace varve {

/// Turns batches of a predicate's rows into chunks of its primary table, on other threads while
/// the caller reads on.
class Sorter {
 public:
  /// The arguments must outlive the sorter.
  Sorter(const Table& primary, WriteContext& context, LeastRepeat* repeat = nullptr)
      : primary_(primary), context_(context), repeat_(repeat) {}

  void add(Batch batch);
  /// Returns once no batch is left in memory.
  void wait() { wait_for_all_but(0); }
  Pile finish();

 private:
  void wait_for_all_but(std::size_t most);

  const Table& primary_;
  WriteContext& context_;
  LeastRepeat* repeat_;
  Pile pile_;
  std::deque<Task<Run>> sorting_;
};

}  // namespace varve
