#pragma once

#include <absl/container/node_hash_map.h>

#include "engine/eval/accumulator.h"
#include "engine/eval/sorted_rows.h"

namespace varve {

/// For one thread, the solutions of a costly step in an order that suits all its later calls: the
/// rows of a Range, or the values that a Threshold compares.
///
/// Arranging costs as much as several calls, so it waits until that many were costly. It holds
/// words of the pool, and goes whenever facts leave memory or change.
class Arrangements {
 public:
  struct Entry {
    int costly_calls = 0;
    std::optional<SortedRows> rows;
    std::optional<Accumulator> values;

    /// Returns whether it is to be arranged now.
    bool note_costly_call() { return ++costly_calls == 8; }
  };

  /// A step is named by a register of its own. If its solutions differ with the time, `key` begins
  /// with Frame::kNow, and only those of the latest call's time are kept.
  Entry* find(Reg step, const std::vector<Reg>& key, const Word* registers, bool creates = false);
  void clear();

  std::size_t memory() const { return memory_; }
  void note_arranged(Reg step, std::size_t bytes);

 private:
  struct OfStep {
    Word time = 0;
    std::size_t memory = 0;
    absl::node_hash_map<std::vector<Word>, Entry> entries;
  };

  absl::node_hash_map<Reg, OfStep> steps_;
  std::vector<Word> key_;
  std::size_t memory_ = 0;
};

}  // namespace varve
