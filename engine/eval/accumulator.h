#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "engine/eval/total.h"
#include "engine/plan/plan.h"
#include "storage/table/table.h"

namespace varve {

class Bag;
class ExactVariance;
class Ranks;

/// An aggregate in the making.
class Accumulator {
 public:
  /// For one result. `bound` is that of the step's Threshold.
  explicit Accumulator(const Step& step, Word bound = 0) : step_(&step) { aim_at(bound); }
  /// For a window. It is given its values in time order, and if it `slides` can drop the earliest.
  static Accumulator running(const Step& step, bool slides);

  /// `time` matters only if it slides.
  void add(Word value, Word time) {
    count_ += sign_;
    if (step_->aggregate != Aggregate::Count) add_value(value, time);
  }
  /// Under a Threshold, in place of the others: some solutions that compare alike, and their sum.
  void add_compared(Word compared, std::int64_t rows, __int128_t sum);
  /// For `arg_min` and `arg_max`, given the first part of what a solution is ordered by. If it says
  /// yes, that solution must be added next.
  bool may_win(const Type* type, Word first);
  /// Sets the threshold's bound, for the next result of a running one.
  void aim_at(Word bound) { bound_ = step_->threshold ? key_of(bound) : 0; }
  /// Whether it is for one result, which no further solution can save from failing.
  bool is_capped() const { return count_ >= step_->cap && !is_running_; }
  /// Of running ones of `min` or `max`, whose values are all later than its own.
  void add_extremes(std::span<const Accumulator> parts);
  /// For a witness that stands for many facts.
  void add_repeats(Word value, std::int64_t times);
  void add_total(const Total& total);
  void add_to_count(std::size_t rows) { count_ += sign_ * static_cast<std::int64_t>(rows); }
  /// Whether dropping values takes a second look at them, with `set_sign(-1)`.
  bool subtracts() const { return !is_extreme() || step_->threshold || step_->type->blob(); }
  void set_sign(int sign) { sign_ = sign; }
  void drop_before(Word time);
  /// Whether it has a summary, and can be saved. Else it is as large as its window.
  bool is_small() const { return !bag_ && !variance_ && !ranks_; }
  /// One with the same result, which does not slide.
  Accumulator summary() const;

  std::int64_t count() const { return count_; }
  /// Nothing if the aggregate does not hold. Throws Error::Kind::Evaluation on overflow.
  std::optional<Word> result(Pool& pool);

  std::size_t memory() const;
  void save(std::string& out) const;
  void restore(std::string_view& in);

 private:
  bool is_extreme() const {
    return step_->aggregate == Aggregate::Min || step_->aggregate == Aggregate::Max;
  }
  void add_value(Word value, Word time);
  void add_extreme(Word value, Word time);
  /// The solutions that count have the greater keys.
  Word key_of(Word compared) const;
  bool passes(Word key) const { return key > bound_ || (key == bound_ && step_->threshold->or_at); }
  /// One for the result at the present bound.
  Accumulator among_ranks() const;
  Word sum() const;
  Word mean() const;
  void drop_repeats();
  Word percentile(Pool& pool);
  Word winners(Pool& pool) const;
  Word as_result(long double number) const;

  const Step* step_;
  bool is_running_ = false;
  bool slides_ = false;
  int sign_ = 1;
  std::int64_t count_ = 0;
  Word bound_ = 0;   // As a key.
  Word leader_ = 0;  // The best that may_win() has been given.
  __int128_t sum_ = 0;
  std::vector<ExactSum> float_sum_;  // None or one; it is large.
  std::shared_ptr<ExactVariance> variance_;
  std::shared_ptr<Bag> bag_;
  std::shared_ptr<Ranks> ranks_;
  /// The values, unless they are in the bag. For min and max, pairs of a value and its time from
  /// `first_` on: each is the best of all since its time, so the first is the answer, and the next
  /// takes over. Under a Threshold with a small cap, so many of the greatest keys, descending.
  std::vector<Word> values_;
  std::size_t first_ = 0;
};

}  // namespace varve
