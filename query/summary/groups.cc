#include <cstring>
#include <utility>

#include "engine/eval/exact_sum.h"
#include "query/summary/collector.h"
#include "query/summary/word_cache.h"
#include "storage/records/moment.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

using Measure = SummaryPlan::Measure;

void add_wide(Word* sum, __int128_t more) {
  __int128_t total = 0;
  std::memcpy(&total, sum, sizeof total);
  total += more;
  std::memcpy(sum, &total, sizeof total);
}

/// Numbers the distinct keys in the order in which they come.
class KeyNumbers {
 public:
  explicit KeyNumbers(std::size_t width) : width_(width) { grow(); }

  std::size_t memory() const { return cells_.size() * sizeof(Word); }

  /// `Width` is the keys' own, or 0 for any.
  template <std::size_t Width>
  std::uint32_t of(const Word* key) {
    Word* cell = find(key, Width != 0 ? Width : width_);
    if (cell[0] != 0) [[likely]] {
      return static_cast<std::uint32_t>(cell[0] - 1);
    }
    cell[0] = static_cast<Word>(++count_);
    std::copy_n(key, width_, cell + 1);
    // A small table is kept sparse, since a collision costs a mispredicted branch.
    if (count_ * (count_ < 8192 ? 8 : 2) > mask_) grow();
    return static_cast<std::uint32_t>(count_ - 1);
  }

 private:
  [[gnu::always_inline]] Word* find(const Word* key, std::size_t width) {
    for (std::size_t place = hash_words(key, width);; ++place) {
      Word* cell = cells_.data() + (place & mask_) * (width + 1);
      if (cell[0] == 0 || equal_words(cell + 1, key, width)) return cell;
    }
  }

  void grow() {
    mask_ = 2 * mask_ + 1;
    const std::vector<Word> old =
        std::exchange(cells_, std::vector<Word>((mask_ + 1) * (width_ + 1)));
    for (std::size_t at = 0; at < old.size(); at += width_ + 1) {
      if (old[at] != 0) std::copy_n(&old[at], width_ + 1, find(&old[at] + 1, width_));
    }
  }

  std::size_t width_;
  std::size_t count_ = 0;
  std::size_t mask_ = 31;
  std::vector<Word> cells_;  // Each is 0, or one more than a number, and then that key.
};

/// A batch goes through it a column at a time: first the keys, and then each measure.
class Groups final : public Collector {
 public:
  Groups(const SummaryPlan& plan, const Schema& schema)
      : Collector(plan, schema, SummaryPlan::place_of(plan.measures.size())),
        numbers_(plan.keys.size()),
        float_sums_(plan.measures.size()) {}

  void absorb(Collector& collector) override {
    auto& other = static_cast<Groups&>(collector);
    const Rows& rows = other.kept_.rows;
    Filter().select(schema_, rows, passed_);
    find_groups(rows);
    for (std::size_t i = 0; i < groups_.size(); ++i) {
      Word* group = kept_.rows[groups_[i]];
      if (rows[i][0] < group[0]) copy_row(rows[i], group);
      group[schema_.width()] += rows[i][schema_.width()];
      for (std::size_t m = 0; m < plan_.measures.size(); ++m) {
        merge(plan_.measures[m], rows[i] + place(m), group + place(m));
        if (sums_floats(m)) float_sums_[m][groups_[i]].add(other.float_sums_[m][i]);
      }
    }
  }

  std::size_t memory() const override {
    std::size_t bytes = Collector::memory() + numbers_.memory();
    for (const std::vector<ExactSum>& sums : float_sums_)
      bytes += sums.capacity() * sizeof(ExactSum);
    return bytes;
  }

 private:
  std::size_t place(std::size_t measure) const {
    return schema_.width() + SummaryPlan::place_of(measure);
  }
  bool is_float(const Measure& measure) const {
    return schema_.slot_type(measure.slot)->required()->kind == Kind::Float;
  }
  bool sums_floats(std::size_t m) const {
    return plan_.measures[m].form == Measure::Form::Sum && is_float(plan_.measures[m]);
  }

  void add_passed(const Rows& rows) override {
    find_groups(rows);
    Word* counts = kept_.rows[0] + schema_.width();
    const std::size_t width = kept_.rows.width();
    if (plan_.keys.empty()) {
      *counts += std::ssize(groups_);
    } else {
      for (const std::uint32_t group : groups_) ++counts[group * width];
    }
    for (std::size_t m = 0; m < plan_.measures.size(); ++m) measure(m, rows);
  }

  void complete_rows() override {
    for (std::size_t m = 0; m < float_sums_.size(); ++m) {
      for (std::size_t group = 0; group < float_sums_[m].size(); ++group)
        kept_.rows[group][place(m) + 1] = kept_.pool.intern(float_sums_[m][group].encode());
    }
  }

  /// Fills one column of `keys_`.
  void read_key(std::size_t column, const Rows& rows) {
    const auto [slot, step, origin] = plan_.keys[column];
    const auto fill = [&, slot = slot](auto key_of) {
      const Word* values = rows[0] + slot;
      const std::size_t from = rows.width();
      const std::size_t to = plan_.keys.size();
      Word* key = keys_.data() + column;
      for (const std::uint32_t number : passed_)
        *std::exchange(key, key + to) = key_of(values[number * from]);
    };
    if (step > 1) {
      Moment start = kAfterAll;
      fill([&, step = step, origin = origin](Word value) {
        if (value < start || value >= start + step)
          start = value - ((Moment{value} - origin) % step + step) % step;
        return static_cast<Word>(start);
      });
    } else if (schema_.slot_type(slot)->blob()) {
      WordCache<Word> copies;
      const auto copy = [&](Word blob) { return kept_.pool.intern(blob_bytes(blob)); };
      fill([&](Word value) {
        return is_inline(value) || value == kNull ? value : copies.of(value, copy);
      });
    } else {
      fill([](Word value) { return value; });
    }
  }

  template <std::size_t Width>
  void number_keys(const Rows& rows) {
    const std::size_t width = plan_.keys.size();
    std::size_t known = kept_.rows.size();
    for (std::size_t i = 0, count = groups_.size(); i < count; ++i) {
      groups_[i] = numbers_.of<Width>(keys_.data() + i * width);
      if (groups_[i] == known) [[unlikely]] {
        keep_row(rows[passed_[i]]);
        ++known;
      }
    }
  }

  void find_groups(const Rows& rows) {
    const std::size_t width = plan_.keys.size();
    groups_.resize(passed_.size());
    keys_.resize(passed_.size() * width);
    for (std::size_t column = 0; column < width; ++column) read_key(column, rows);
    if (width > 0) {
      width == 1 ? number_keys<1>(rows) : width == 2 ? number_keys<2>(rows) : number_keys<0>(rows);
    } else if (kept_.rows.empty() && !passed_.empty()) {
      keep_row(rows[passed_[0]]);
    }
    for (std::size_t m = 0; m < float_sums_.size(); ++m) {
      if (sums_floats(m)) float_sums_[m].resize(kept_.rows.size());
    }
  }

  /// Calls `update` with the measure's words, the group and each value, and counts the values.
  template <typename Update>
  void for_each_value(std::size_t m, const Rows& rows, const Update& update) {
    const Type* type = schema_.slot_type(plan_.measures[m].slot);
    const Word* values = rows[0] + plan_.measures[m].slot;
    Word* first = kept_.rows[0] + place(m);
    const std::size_t from = rows.width();
    const std::size_t to = kept_.rows.width();
    const bool optional = type->optional();
    for (std::size_t i = 0, count = groups_.size(); i < count; ++i) {
      const Word value = values[passed_[i] * from];
      if (optional && value == kNull) continue;
      Word* words = first + groups_[i] * to;
      update(words, groups_[i], optional ? unwrap(type, value) : value);
      ++words[0];
    }
  }

  template <typename Number, typename Better>
  static void improve(Word* words, Word value) {
    if (Better()(std::bit_cast<Number>(value), std::bit_cast<Number>(words[1])) || words[0] == 0)
      words[1] = value;
  }

  /// Calls `use` with what improves the measure's extreme.
  template <typename Use>
  void with_improver(const Measure& measure, const Use& use) const {
    const auto by = [&]<typename Number>(Number) {
      if (measure.form == Measure::Form::Least) {
        use([](Word* words, std::uint32_t, Word value) {
          improve<Number, std::less<>>(words, value);
        });
      } else {
        use([](Word* words, std::uint32_t, Word value) {
          improve<Number, std::greater<>>(words, value);
        });
      }
    };
    is_float(measure) ? by(0.0) : by(Word{0});
  }

  void measure(std::size_t m, const Rows& rows) {
    const Measure& measure = plan_.measures[m];
    if (measure.form == Measure::Form::Count) {
      for_each_value(m, rows, [](Word*, std::uint32_t, Word) {});
    } else if (measure.form != Measure::Form::Sum) {
      with_improver(measure, [&](const auto& update) { for_each_value(m, rows, update); });
    } else if (is_float(measure)) {
      for_each_value(m, rows, [&](Word*, std::uint32_t group, Word value) {
        float_sums_[m][group].add(as_float(value));
      });
    } else {
      for_each_value(m, rows,
                     [](Word* words, std::uint32_t, Word value) { add_wide(words + 1, value); });
    }
  }

  void merge(const Measure& measure, const Word* more, Word* words) const {
    if (measure.form == Measure::Form::Sum) {
      __int128_t sum = 0;
      std::memcpy(&sum, more + 1, sizeof sum);
      add_wide(words + 1, sum);
    } else if (measure.form != Measure::Form::Count && more[0] > 0) {
      with_improver(measure, [&](const auto& update) { update(words, 0, more[1]); });
    }
    words[0] += more[0];
  }

  KeyNumbers numbers_;
  std::vector<std::vector<ExactSum>> float_sums_;  // By measure and group.
  std::vector<Word> keys_;                         // Of the rows that have passed, end to end.
  std::vector<std::uint32_t> groups_;              // Of those rows.
};

}  // namespace

std::unique_ptr<Collector> collect_groups(const SummaryPlan& plan, const Schema& schema) {
  return std::make_unique<Groups>(plan, schema);
}

}  // namespace varve
