#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "engine/eval/total.h"
#include "engine/plan/plan.h"
#include "storage/table/table.h"

namespace varve {

class Bag;
class ExactVariance;

/// An aggregate in the making.
class Accumulator {
 public:
  /// For one result.
  explicit Accumulator(const Step& step) : step_(&step) {}
  /// For a window. It is given its values in time order, and if it `slides` can drop the earliest.
  static Accumulator running(const Step& step, bool slides);

  /// `time` matters only if it slides.
  void add(Word value, Word time) {
    count_ += sign_;
    if (step_->aggregate != Aggregate::Count) add_value(value, time);
  }
  /// For a witness that stands for many facts.
  void add_repeats(Word value, std::int64_t times);
  void add_total(const Total& total);
  void add_to_count(std::size_t rows) { count_ += sign_ * static_cast<std::int64_t>(rows); }
  /// Whether dropping values takes a second look at them, with `set_sign(-1)`.
  bool subtracts() const {
    return step_->aggregate != Aggregate::Min && step_->aggregate != Aggregate::Max;
  }
  void set_sign(int sign) { sign_ = sign; }
  void drop_before(Word time);
  /// Whether it has a summary, and can be saved. Else it is as large as its window.
  bool is_small() const { return !bag_ && !variance_; }
  /// One with the same result, which does not slide.
  Accumulator summary() const;

  std::int64_t count() const { return count_; }
  /// Nothing if the aggregate does not hold. Throws Error::Kind::Evaluation on overflow.
  std::optional<Word> result(Pool& pool);

  std::size_t memory() const;
  void save(std::string& out) const;
  void restore(std::string_view& in);

 private:
  void add_value(Word value, Word time);
  void add_extreme(Word value, Word time);
  Word sum() const;
  Word mean() const;
  void drop_repeats();
  Word percentile(Pool& pool);
  Word winners(Pool& pool) const;
  Word as_result(long double number) const;

  const Step* step_;
  bool slides_ = false;
  int sign_ = 1;
  std::int64_t count_ = 0;
  __int128_t sum_ = 0;
  std::vector<ExactSum> float_sum_;  // None or one; it is large.
  std::shared_ptr<ExactVariance> variance_;
  std::shared_ptr<Bag> bag_;
  /// The values, unless they are in the bag. For min and max, pairs of a value and its time from
  /// `first_` on: each is the best of all since its time, so the first is the answer, and the next
  /// takes over.
  std::vector<Word> values_;
  std::size_t first_ = 0;
};

}  // namespace varve
