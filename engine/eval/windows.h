#pragma once

#include <absl/container/node_hash_map.h>

#include <string>
#include <string_view>

#include "engine/eval/accumulator.h"
#include "storage/records/moment.h"

namespace varve {

/// The last state of each aggregate that covered many rows, by Window and key. It holds no words
/// of the pool, so it outlives eviction, and it can be stored: a running sum never starts over.
class Windows {
 public:
  struct State {
    TimeRange times;
    Accumulator accumulator;
  };

  /// An aggregate over fewer rows is computed afresh each time.
  static constexpr std::int64_t kRowsWorthKeeping = 48;

  explicit Windows(std::size_t count) : states_(count), saved_(count) {}

  bool has_any(const Step& step) const {
    return !states_[step.window->id].empty() || !saved_[step.window->id].empty();
  }
  /// The pointers last until a forget or clear.
  State* find(const Step& step, const Word* registers);
  State* create(const Step& step, const Word* registers);

  /// Drops the states that cover this moment or later ones.
  void forget_from(Moment moment);
  void clear() { forget_from(kBeforeAll); }
  std::size_t memory() const { return memory_; }
  /// Counts again, and drops the smaller states if they take more than `budget`.
  void trim(std::size_t budget);

  /// Only the states that would be costly to compute again. `owner` names the plans that the ids
  /// belong to; bytes of any other owner restore nothing.
  std::string save(std::string_view owner) const;
  void restore(std::string_view owner, std::string_view bytes, Moment valid_before);

 private:
  const std::string& key_of(const Step& step, const Word* registers);

  struct Saved {
    TimeRange times;
    std::string accumulator;
  };

  std::vector<absl::node_hash_map<std::string, State>> states_;
  std::vector<absl::node_hash_map<std::string, Saved>> saved_;  // Restored, and not used yet.
  std::string key_;
  std::size_t memory_ = 0;
};

}  // namespace varve
