#pragma once

#include <absl/container/node_hash_map.h>

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>

#include "engine/eval/accumulator.h"
#include "storage/records/moment.h"

namespace varve {

/// The states of running aggregates that would be costly to compute again, as bytes. They are
/// stored with each commit, so a running sum never starts over.
class SavedWindows {
 public:
  struct State {
    TimeRange times;
    std::string accumulator;
  };

  explicit SavedWindows(std::size_t count) : states_(count) {}

  std::size_t windows() const { return states_.size(); }
  void resize(std::size_t count) { states_.resize(count); }
  bool has_any(std::uint32_t window) const { return !states_[window].empty(); }
  const State* find(std::uint32_t window, const std::string& key) const;
  /// Of two states, the one that reaches further stays.
  void offer(std::uint32_t window, const std::string& key, State state);
  void forget_from(Moment moment);
  /// Drops the states of one window that cover any of these times, or only that of one key.
  void forget(std::uint32_t window, const std::optional<std::string>& key, TimeRange times);

  std::string serialize() const;
  /// The bytes of another planner restore nothing.
  void restore(std::string_view bytes, Moment valid_before);

 private:
  std::vector<absl::node_hash_map<std::string, State>> states_;
};

/// For one thread, the last state of each aggregate that covered many rows, by Window and key. It
/// holds no words of the pool, so it outlives eviction.
class Windows {
 public:
  struct State {
    TimeRange times;
    Accumulator accumulator;
    /// Under Window::is_for_busy_keys, the work that the other way has taken, while it is still
    /// taken.
    std::optional<std::int64_t> other_work;
  };

  /// An aggregate over fewer rows is computed afresh each time.
  static constexpr std::int64_t kRowsWorthKeeping = 48;

  explicit Windows(const SavedWindows& saved)
      : saved_(saved), states_(saved.windows()), last_(saved.windows()) {}

  void resize(std::size_t count) {
    states_.resize(count);
    last_.resize(count);
  }
  bool has_any(const Step& step) const {
    return !states_[step.window->id].empty() || saved_.has_any(step.window->id);
  }
  /// The pointers last until a forget or a trim.
  State* find(const Step& step, const Word* registers);
  State* create(const Step& step, const Word* registers);

  /// Drops the states that cover this moment or later ones.
  void forget_from(Moment moment);
  std::size_t memory() const { return memory_; }
  /// Of the memory of a state that is not small.
  void note_change(std::size_t before, std::size_t after) {
    memory_ += after - std::min(before, memory_);
  }
  /// Counts again, and drops the smaller states if they take more than `budget`. It must come
  /// whenever the pool has been cleared.
  void trim(std::size_t budget);

  void save(SavedWindows& saved) const;

 private:
  const std::string& key_of(const Step& step, const Word* registers);

  /// The state that a window found last, which a busy key finds again with no encoding.
  struct Last {
    std::vector<Word> key;
    State* state = nullptr;
  };

  State* look_up(const Step& step, const Word* registers);

  const SavedWindows& saved_;
  std::vector<absl::node_hash_map<std::string, State>> states_;
  std::vector<Last> last_;
  std::string key_;
  std::size_t memory_ = 0;
};

}  // namespace varve
