#include <cmath>
#include <limits>

#include "engine/eval/exact_sum.h"
#include "query/sql/functions/call.h"

namespace varve::sql {
namespace {

/// `sum`, `total` and `avg`. SQLite's own subtract floats as a window moves on, so a value that has
/// left the frame leaves its rounding error behind, and also its type. These depend only on the
/// values in the frame, in whatever order they came.
class Sum final : public Aggregate {
 public:
  enum class Form { Sum, Total, Mean };

  explicit Sum(Form form) : form_(form) {}

  void add(const Call& call) override { change(call[0], 1); }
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

 private:
  /// As in SQLite, a text counts as the number that it begins with.
  void change(sqlite3_value* value, int sign) {
    count_ += sign;
    if (sqlite3_value_numeric_type(value) == SQLITE_INTEGER) {
      integers_ += __int128_t{sqlite3_value_int64(value)} * sign;
      return;
    }
    floats_ += sign;
    const double number = sqlite3_value_double(value);
    if (std::isinf(number)) {
      (number > 0 ? positive_infinities_ : negative_infinities_) += sign;
    } else {
      finite_.add(number * sign);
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

}  // namespace

void add_sums(sqlite3* db) {
  add_aggregate(db, "sum", 1, [] { return std::make_unique<Sum>(Sum::Form::Sum); });
  add_aggregate(db, "total", 1, [] { return std::make_unique<Sum>(Sum::Form::Total); });
  add_aggregate(db, "avg", 1, [] { return std::make_unique<Sum>(Sum::Form::Mean); });
}

}  // namespace varve::sql
