#pragma once

#include <boost/multiprecision/cpp_int.hpp>

#include <cstdint>

namespace varve {

/// The variance, from sums that are exact. With sums of floats, a large value that has left a
/// moving window would spoil every later answer.
class ExactVariance {
 public:
  /// A `sign` of -1 takes the value out again.
  void add(std::int64_t value, int sign) { add(value, 0, sign); }
  void add(double value, int sign);

  std::int64_t count() const { return count_; }
  /// There must be a value, and two for a sample.
  long double variance(bool of_sample) const;

 private:
  void add(std::int64_t digits, int exponent, int sign);

  std::int64_t count_ = 0;
  int exponent_ = 0;  // Values are counted in units of 2 to this power, and squares in its square.
  boost::multiprecision::cpp_int sum_;
  boost::multiprecision::cpp_int squares_;
};

}  // namespace varve
