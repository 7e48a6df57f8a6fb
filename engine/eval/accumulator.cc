#include "engine/eval/accumulator.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "engine/builtins/numbers.h"
#include "engine/eval/bag.h"
#include "engine/eval/exact_variance.h"
#include "engine/eval/ranks.h"
#include "storage/base/assert.h"
#include "storage/value/compound.h"
#include "varve/error.h"

namespace varve {
namespace {

[[noreturn]] void throw_sum_overflow() { throw Error(Error::Kind::Evaluation, "overflow in sum"); }

bool keeps_values(Aggregate aggregate) {
  return aggregate == Aggregate::Collect || aggregate == Aggregate::CountDistinct ||
         aggregate == Aggregate::Percentile || has_winners(aggregate);
}

template <typename T>
void save_array(const T* items, std::size_t count, std::string& out) {
  encode_int(static_cast<Word>(count), out);
  if (count > 0) out.append(reinterpret_cast<const char*>(items), count * sizeof(T));
}

template <typename T>
std::vector<T> restore_array(std::string_view& in) {
  const auto count = static_cast<std::size_t>(decode_int(in));
  if (count > in.size() / sizeof(T)) throw_damaged("a running aggregate is cut short");
  std::vector<T> items(count);
  if (count > 0) std::memcpy(static_cast<void*>(items.data()), in.data(), count * sizeof(T));
  in.remove_prefix(count * sizeof(T));
  return items;
}

}  // namespace

Accumulator Accumulator::running(const Step& step, bool slides) {
  Accumulator running(step);
  constexpr std::int64_t kMostLeaders = 1000;
  running.is_running_ = true;
  running.slides_ = slides;
  if (step.threshold && (slides || step.cap > kMostLeaders))
    running.ranks_ = std::make_shared<Ranks>();
  // A window outlives the pool, so it holds blobs as bytes.
  if (keeps_values(step.aggregate) || (running.is_extreme() && step.type->blob()))
    running.bag_ = std::make_shared<Bag>(step.type, step.aggregate != Aggregate::CountDistinct);
  if (step.aggregate == Aggregate::Stddev) running.variance_ = std::make_shared<ExactVariance>();
  return running;
}

void Accumulator::drop_repeats() {
  std::ranges::sort(values_);
  values_.erase(std::ranges::unique(values_).begin(), values_.end());
}

void Accumulator::add_value(Word value, Word time) {
  if (bag_) {
    bag_->add(value, sign_);
  } else if (keeps_values(step_->aggregate)) {
    // Many solutions may give few values.
    if (values_.size() == values_.capacity() && values_.size() >= 1024 &&
        !counts_repeats(step_->aggregate)) {
      drop_repeats();
      values_.reserve(2 * values_.size());
    }
    values_.push_back(value);
  } else if (step_->aggregate == Aggregate::Stddev) {
    if (!variance_) variance_ = std::make_shared<ExactVariance>();
    step_->type->kind == Kind::Float ? variance_->add(as_float(value), sign_)
                                     : variance_->add(value, sign_);
  } else if (is_extreme()) {
    add_extreme(value, time);
  } else if (step_->type->kind == Kind::Float) {
    if (float_sum_.empty()) float_sum_.emplace_back();
    float_sum_[0].add(sign_ * as_float(value));
  } else {
    sum_ += sign_ * __int128_t{value};
  }
}

bool Accumulator::may_win(const Type* type, Word first) {
  if (is_running_) return true;  // Its winners may leave.
  const int better = step_->aggregate == Aggregate::ArgMin ? -1 : 1;
  const int order = values_.empty() ? 1 : better * compare(type, first, leader_);
  if (order > 0) {
    values_.clear();
    leader_ = first;
  }
  return order >= 0;
}

void Accumulator::add_repeats(Word value, std::int64_t times) {
  const bool is_sum = step_->aggregate == Aggregate::Sum || step_->aggregate == Aggregate::Avg;
  if (step_->aggregate == Aggregate::Count || (is_sum && step_->type->kind != Kind::Float)) {
    count_ += sign_ * times;
    sum_ += __int128_t{value} * sign_ * times;
    return;
  }
  for (; times > 0; --times) add(value, 0);
}

Word Accumulator::key_of(Word compared) const {
  const Word key = sort_key(compared, step_->threshold->is_float);
  return step_->threshold->is_above ? key : ~key;
}

void Accumulator::add_compared(Word compared, std::int64_t rows, __int128_t sum) {
  const Word key = key_of(compared);
  if (!is_running_ && !passes(key)) return;
  count_ += sign_ * rows;
  if (ranks_)
    return ranks_->add(key, sign_ * rows,
                       sign_ * (step_->aggregate == Aggregate::Count ? rows : sum));
  if (!is_running_) {
    sum_ += sum;
    if (is_extreme()) add_extreme(compared, 0);
    return;
  }
  if (std::ssize(values_) == step_->cap && key <= values_.back()) return;
  values_.insert(std::ranges::upper_bound(values_, key, std::greater()), std::min(rows, step_->cap),
                 key);
  if (std::ssize(values_) > step_->cap) values_.resize(step_->cap);
}

void Accumulator::add_extremes(std::span<const Accumulator> parts) {
  std::vector<std::pair<Word, Word>> by_time;
  for (const Accumulator& part : parts) {
    count_ += part.count_;
    for (std::size_t i = part.first_; i < part.values_.size(); i += 2)
      by_time.emplace_back(part.values_[i + 1], part.values_[i]);
  }
  std::ranges::sort(by_time);
  for (const auto& [time, value] : by_time) add_extreme(value, time);
}

void Accumulator::add_total(const Total& total) {
  sum_ += sign_ * total.whole;
  if (!total.real) return;
  if (float_sum_.empty()) float_sum_.emplace_back();
  float_sum_[0].add(*total.real, sign_);
}

void Accumulator::add_extreme(Word value, Word time) {
  const int better = step_->aggregate == Aggregate::Min ? -1 : 1;
  while (values_.size() > first_ &&
         better * compare(step_->type, value, values_[values_.size() - 2]) >= 0) {
    values_.resize(values_.size() - 2);
  }
  if (slides_ || values_.size() == first_) values_.insert(values_.end(), {value, time});
}

void Accumulator::drop_before(Word time) {
  while (first_ < values_.size() && values_[first_ + 1] < time) first_ += 2;
  if (2 * first_ < values_.size()) return;
  values_.erase(values_.begin(), values_.begin() + static_cast<std::ptrdiff_t>(first_));
  first_ = 0;
}

Accumulator Accumulator::summary() const {
  VARVE_ASSERT(is_small());
  Accumulator summary(*step_);
  if (step_->threshold) {
    summary.bound_ = bound_;
    summary.count_ = std::ranges::partition_point(values_, [&](Word key) { return passes(key); }) -
                     values_.begin();
    return summary;
  }
  summary.count_ = count_;
  summary.sum_ = sum_;
  summary.float_sum_ = float_sum_;
  if (first_ < values_.size()) summary.values_ = {values_[first_], values_[first_ + 1]};
  return summary;
}

Accumulator Accumulator::among_ranks() const {
  const Threshold& threshold = step_->threshold.value();
  Accumulator part(*step_);
  if (step_->aggregate == Aggregate::Count || step_->aggregate == Aggregate::Sum) {
    part.sum_ = ranks_->weight_above(bound_, threshold.or_at);
    part.count_ = static_cast<std::int64_t>(part.sum_);
  } else if (const std::optional<Word> key = ranks_->least_above(bound_, threshold.or_at)) {
    part.values_ = {sort_key(threshold.is_above ? *key : ~*key, threshold.is_float), 0};
  }
  return part;
}

Word Accumulator::sum() const {
  if (step_->type->kind != Kind::Float) {
    if (sum_ != static_cast<Word>(sum_)) throw_sum_overflow();
    return static_cast<Word>(sum_);
  }
  const double total = float_sum_.empty() ? 0 : float_sum_[0].rounded();
  if (!std::isfinite(total)) throw_sum_overflow();
  return from_float(total);
}

Word Accumulator::mean() const {
  if (step_->type->kind == Kind::Float) return from_float(float_sum_[0].mean(count_));
  if (step_->result_type->kind != Kind::Float) return static_cast<Word>(sum_ / count_);
  return from_float(static_cast<double>(sum_) / static_cast<double>(count_));
}

Word Accumulator::as_result(long double number) const {
  if (step_->result_type->kind == Kind::Float) return checked_float(static_cast<double>(number));
  if (number >= 0x1p63L - 0.5L)
    throw Error(Error::Kind::Evaluation, "the duration is out of range");
  return std::llround(number);
}

Word Accumulator::percentile(Pool& pool) {
  const Type* type = step_->type;
  const double place = static_cast<double>(count_ - 1) * step_->percent / 100;
  const auto rank = std::min(static_cast<std::int64_t>(place), count_ - 1);
  const auto number = [&](Word value) -> long double {
    return type->kind == Kind::Float ? static_cast<long double>(as_float(value))
                                     : static_cast<long double>(value);
  };
  Word below = 0;
  Word above = 0;
  if (bag_) {
    auto [first, second] = bag_->at(rank);
    below = decode(type, first, pool);
    above = decode(type, second, pool);
  } else {
    const auto nth = values_.begin() + rank;
    std::ranges::nth_element(values_, nth, {}, number);
    below = *nth;
    above =
        rank + 1 == count_ ? below : *std::ranges::min_element(nth + 1, values_.end(), {}, number);
  }
  return as_result(number(below) +
                   (number(above) - number(below)) * (place - static_cast<double>(rank)));
}

Word Accumulator::winners(Pool& pool) const {
  const bool least = step_->aggregate == Aggregate::ArgMin;
  if (bag_) return pool.intern(bag_->winners(least));
  Word best = 0;
  std::vector<Word> winners;
  std::vector<Word> pair;
  for (const Word value : values_) {
    pair.clear();
    unpack(step_->type, value, pool, pair);
    const int order = winners.empty() ? 0 : compare(step_->type->arguments[0], pair[0], best);
    if (order != 0 && (order < 0) != least) continue;
    if (order != 0) winners.clear();
    best = pair[0];
    winners.push_back(pair[1]);
  }
  return make_compound(step_->result_type, winners, pool);
}

std::optional<Word> Accumulator::result(Pool& pool) {
  if (step_->threshold && is_running_) return (ranks_ ? among_ranks() : summary()).result(pool);
  switch (step_->aggregate) {
    case Aggregate::Count: return count_ < step_->cap ? std::optional(count_) : std::nullopt;
    case Aggregate::Collect:
      return bag_ ? pool.intern(bag_->as_set()) : make_compound(step_->result_type, values_, pool);
    case Aggregate::CountDistinct: drop_repeats(); return bag_ ? bag_->distinct() : values_.size();
    case Aggregate::Percentile: return count_ > 0 ? std::optional(percentile(pool)) : std::nullopt;
    case Aggregate::Stddev:
      if (count_ < 2) return std::nullopt;
      return as_result(std::sqrt(variance_->variance(true)));
    case Aggregate::ArgMin:
    case Aggregate::ArgMax: return winners(pool);
    case Aggregate::Sum: return sum();
    case Aggregate::Avg: return count_ > 0 ? std::optional(mean()) : std::nullopt;
    default:
      if (bag_ && count_ > 0) {
        std::string_view bytes = bag_->extreme(step_->aggregate == Aggregate::Min);
        return decode(step_->type, bytes, pool);
      }
      return first_ < values_.size() ? std::optional(values_[first_]) : std::nullopt;
  }
}

std::size_t Accumulator::memory() const {
  return sizeof *this + float_sum_.size() * sizeof(ExactSum) + values_.capacity() * sizeof(Word) +
         (bag_ ? bag_->memory() : 0) + (ranks_ ? ranks_->memory() : 0) +
         (variance_ ? sizeof(ExactVariance) : 0);
}

void Accumulator::save(std::string& out) const {
  encode_int(count_, out);
  save_array(&sum_, 1, out);
  save_array(float_sum_.data(), float_sum_.size(), out);
  save_array(values_.data() + first_, values_.size() - first_, out);
}

void Accumulator::restore(std::string_view& in) {
  count_ = decode_int(in);
  sum_ = restore_array<__int128_t>(in).at(0);
  float_sum_ = restore_array<ExactSum>(in);
  values_ = restore_array<Word>(in);
}

}  // namespace varve
