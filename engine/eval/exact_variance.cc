#include "engine/eval/exact_variance.h"
#include "storage/base/assert.h"

#include <bit>
#include <cmath>

namespace varve {

void ExactVariance::add(double value, int sign) {
  if (value == 0) return add(0, 0, sign);
  int exponent = 0;
  const auto digits = static_cast<std::int64_t>(std::ldexp(std::frexp(value, &exponent), 53));
  const int zeros = std::countr_zero(static_cast<std::uint64_t>(digits));
  add(digits >> zeros, exponent + zeros - 53, sign);
}

void ExactVariance::add(std::int64_t digits, int exponent, int sign) {
  if (exponent < exponent_) {
    sum_ <<= exponent_ - exponent;
    squares_ <<= 2 * (exponent_ - exponent);
    exponent_ = exponent;
  }
  boost::multiprecision::cpp_int value = digits;
  value <<= exponent - exponent_;
  count_ += sign;
  sum_ += sign * value;
  squares_ += sign * value * value;
}

long double ExactVariance::variance(bool of_sample) const {
  const std::int64_t freedom = count_ - (of_sample ? 1 : 0);
  VARVE_ASSERT(freedom > 0);
  // A long double has the range for this: it is below 2 to the power of 4400.
  const boost::multiprecision::cpp_int scatter = squares_ * count_ - sum_ * sum_;
  return std::ldexp(scatter.convert_to<long double>(), 2 * exponent_) / count_ / freedom;
}

}  // namespace varve
