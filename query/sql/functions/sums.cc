#include <cmath>
#include <limits>

#include "engine/eval/exact_sum.h"
#include "query/sql/functions/summaries.h"
#include "storage/value/type.h"

namespace varve::sql {
namespace {

/// `sum`, `total` and `avg`. SQLite's own subtract floats as a window moves on, so a value that has
/// left the frame leaves its rounding error behind, and also its type. These depend only on the
/// values in the frame, in whatever order they came.
class Sum : public Aggregate {
 public:
  enum class Form { Sum, Total, Mean };

  explicit Sum(Form form) : form_(form) {}

  void add(const Call& call) override { change(call[0], 1); }
  void add_many(const Call& call, std::int64_t times) override { change(call[0], times); }
  void remove(const Call& call) override { change(call[0], -1); }

  void give(const Call& call, bool /*last*/) override {
    if (count_ == 0 && form_ != Form::Total) return;
    if (form_ != Form::Sum || floats_ > 0) {
      return sqlite3_result_double(call.context(), divided_by(form_ == Form::Mean ? count_ : 1));
    }
    const auto narrow = static_cast<std::int64_t>(integers_);
    if (narrow != integers_) fail("integer overflow");
    sqlite3_result_int64(call.context(), narrow);
  }

 protected:
  void add_summary(const Call& call) {
    const Word count = summary_word(call, 0);
    const Word low = summary_word(call, 1);
    const Word high = summary_word(call, 2);
    count_ += count;
    if (sqlite3_value_int(call[2]) != static_cast<int>(Kind::Float)) {
      integers_ += __int128_t{high} << 64 | static_cast<std::uint64_t>(low);
      return;
    }
    ExactSum part;
    part.decode(summary_bytes(call, low, high));
    finite_.add(part);
    floats_ += count;
  }

 private:
  /// As in SQLite, a text counts as the number that it begins with.
  void change(sqlite3_value* value, std::int64_t times) {
    count_ += times;
    if (sqlite3_value_numeric_type(value) == SQLITE_INTEGER) {
      integers_ += __int128_t{sqlite3_value_int64(value)} * times;
      return;
    }
    floats_ += times;
    const double number = sqlite3_value_double(value);
    if (std::isinf(number)) {
      (number > 0 ? positive_infinities_ : negative_infinities_) += times;
    } else if (times == 1 || times == -1) {
      finite_.add(times > 0 ? number : -number);
    } else {
      // Doubling is exact, where a product would be rounded.
      ExactSum multiple;
      for (multiple.add(number); times > 0; times /= 2, multiple.add(multiple)) {
        if (times % 2 == 1) finite_.add(multiple);
      }
    }
  }

  /// Infinities of both signs give NaN, which SQLite takes for NULL.
  double divided_by(std::int64_t divisor) const {
    constexpr double kInfinity = std::numeric_limits<double>::infinity();
    if (positive_infinities_ + negative_infinities_ > 0) {
      return (positive_infinities_ > 0 ? kInfinity : 0) -
             (negative_infinities_ > 0 ? kInfinity : 0);
    }
    if (floats_ == 0) return static_cast<double>(integers_) / static_cast<double>(divisor);
    ExactSum all = finite_;
    for (__int128_t rest = integers_; rest != 0;) {
      const auto part = static_cast<double>(rest);
      all.add(part);
      rest -= static_cast<__int128_t>(part);
    }
    return all.mean(divisor);
  }

  Form form_;
  std::int64_t count_ = 0;
  std::int64_t floats_ = 0;
  std::int64_t positive_infinities_ = 0;
  std::int64_t negative_infinities_ = 0;
  __int128_t integers_ = 0;
  ExactSum finite_;
};

class SumOfSummaries final : public Sum {
 public:
  using Sum::Sum;

  void add(const Call& call) override { add_summary(call); }
};

}  // namespace

void add_sums(sqlite3* db) {
  using Form = Sum::Form;
  for (const auto& [name, form] :
       {std::pair("sum", Form::Sum), {"total", Form::Total}, {"avg", Form::Mean}}) {
    add_aggregate(db, name, 1, [form = form] { return std::make_unique<Sum>(form); });
    add_aggregate(db, std::string(kOfSummaries) + name, 3,
                  [form = form] { return std::make_unique<SumOfSummaries>(form); });
  }
}

}  // namespace varve::sql
