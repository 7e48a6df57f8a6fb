#pragma once

#include <compare>
#include <cstdint>
#include <string>
#include <string_view>

#include "storage/records/records.h"

namespace varve {

/// A number that is not negative, with 64 significant bits and no limit on its range. Whole numbers
/// below 2^64 are exact.
class Magnitude {
 public:
  Magnitude() = default;
  explicit Magnitude(long double value) : mantissa_(value) { keep_in_range(); }

  bool is_zero() const { return mantissa_ == 0; }
  /// Whether it is a whole number below 2^64.
  bool is_exact() const;
  /// Rounded, and UINT64_MAX if it is that or more.
  std::uint64_t saturated() const;
  long double ln() const;
  double as_double() const { return static_cast<double>(scaled_to(0)); }
  ModelCount as_count() const;

  Magnitude& operator+=(const Magnitude& other) {
    if (exponent_ != other.exponent_) return add_apart(other);
    mantissa_ += other.mantissa_;
    return keep_in_range();
  }
  friend Magnitude operator*(Magnitude a, const Magnitude& b) {
    a.mantissa_ *= b.mantissa_;
    a.exponent_ += b.exponent_;
    return a.keep_in_range();
  }
  friend Magnitude operator/(Magnitude a, const Magnitude& b) {
    a.mantissa_ /= b.mantissa_;
    a.exponent_ -= b.exponent_;
    return a.keep_in_range();
  }
  bool operator<(const Magnitude& other) const;
  /// Equal if both are exact, and else equal but for the rounding of long sums.
  bool is_close_to(const Magnitude& other) const;

  void encode(std::string& out) const;
  static Magnitude decode(std::string_view& in);

 private:
  Magnitude& keep_in_range() {
    // Two mantissas in this range can be multiplied and divided.
    if (mantissa_ > 0x1p4000L || mantissa_ < 0x1p-4000L) normalize();
    return *this;
  }
  void normalize();
  Magnitude& add_apart(const Magnitude& other);
  /// The mantissa that it would have with that exponent.
  long double scaled_to(std::int64_t exponent) const;

  long double mantissa_ = 0;
  std::int64_t exponent_ = 0;  // Of 2.
};

}  // namespace varve
