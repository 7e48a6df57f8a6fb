#include <boost/multiprecision/cpp_int.hpp>

#include <bit>
#include <cmath>

#include "query/sql/functions/call.h"

namespace varve::sql {
namespace {

using BigInt = boost::multiprecision::cpp_int;

/// The variance, from sums that are exact. With sums of floats, a large value that has left a
/// moving frame would spoil every later answer.
class Spread final : public Aggregate {
 public:
  Spread(bool of_sample, bool root) : of_sample_(of_sample), root_(root) {}

  void add(const Call& call) override {
    read(call);
    ++count_;
    sum_ += value_;
    squares_ += square_;
  }

  void remove(const Call& call) override {
    read(call);
    --count_;
    sum_ -= value_;
    squares_ -= square_;
  }

  void give(const Call& call, bool /*last*/) override {
    const std::int64_t freedom = count_ - (of_sample_ ? 1 : 0);
    if (freedom < 1) return;
    // A long double has the range for this: it is below 2 to the power of 4400.
    const BigInt scatter = squares_ * count_ - sum_ * sum_;
    const long double variance =
        std::ldexp(scatter.convert_to<long double>(), 2 * exponent_) / count_ / freedom;
    sqlite3_result_double(call.context(),
                          static_cast<double>(root_ ? std::sqrt(variance) : variance));
  }

 private:
  /// Sets `value_` and `square_`, after making the unit fine enough for them.
  void read(const Call& call) {
    const double number = call.number(0);
    std::int64_t digits = sqlite3_value_int64(call[0]);
    int exponent = 0;
    if (call.type(0) == SQLITE_FLOAT && number != 0) {
      digits = static_cast<std::int64_t>(std::ldexp(std::frexp(number, &exponent), 53));
      const int zeros = std::countr_zero(static_cast<std::uint64_t>(digits));
      digits >>= zeros;
      exponent += zeros - 53;
    }
    if (exponent < exponent_) {
      sum_ <<= exponent_ - exponent;
      squares_ <<= 2 * (exponent_ - exponent);
      exponent_ = exponent;
    }
    value_ = digits;
    value_ <<= exponent - exponent_;
    square_ = value_ * value_;
  }

  bool of_sample_;
  bool root_;
  std::int64_t count_ = 0;
  int exponent_ = 0;  // Values are counted in units of 2 to this power, and squares in its square.
  BigInt sum_;
  BigInt squares_;
  BigInt value_;
  BigInt square_;
};

class MeanTime final : public Aggregate {
 public:
  void add(const Call& call) override {
    sum_ += call.time(0);
    ++count_;
  }

  void remove(const Call& call) override {
    sum_ -= call.time(0);
    --count_;
  }

  void give(const Call& call, bool /*last*/) override {
    if (count_ > 0) call.give_time((sum_ + (sum_ < 0 ? -count_ : count_) / 2) / count_);
  }

 private:
  __int128_t sum_ = 0;
  std::int64_t count_ = 0;
};

}  // namespace

void add_moments(sqlite3* db) {
  const auto add = [&](const char* name, bool of_sample, bool root) {
    add_aggregate(db, name, 1, [=] { return std::make_unique<Spread>(of_sample, root); });
  };
  for (const char* name : {"variance", "var_samp"}) add(name, true, false);
  for (const char* name : {"stddev", "stddev_samp"}) add(name, true, true);
  add("var_pop", false, false);
  add("stddev_pop", false, true);
  add_aggregate(db, std::string(kOfTimes) + "avg", 1, [] { return std::make_unique<MeanTime>(); });
}

}  // namespace varve::sql
