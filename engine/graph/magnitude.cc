#include "engine/graph/magnitude.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include "storage/value/encoding.h"

namespace varve {

static_assert(std::numeric_limits<long double>::digits >= 64);

void Magnitude::normalize() {
  int shift = 0;
  mantissa_ = std::frexp(mantissa_, &shift);
  exponent_ = is_zero() ? 0 : exponent_ + shift;
}

long double Magnitude::scaled_to(std::int64_t exponent) const {
  if (exponent == exponent_) return mantissa_;
  constexpr std::int64_t kFarApart = 10'000;
  return std::ldexp(mantissa_,
                    static_cast<int>(std::clamp(exponent_ - exponent, -kFarApart, kFarApart)));
}

Magnitude& Magnitude::add_apart(const Magnitude& other) {
  if (*this < other) {
    mantissa_ = other.mantissa_ + scaled_to(other.exponent_);
    exponent_ = other.exponent_;
  } else {
    mantissa_ += other.scaled_to(exponent_);
  }
  return keep_in_range();
}

bool Magnitude::operator<(const Magnitude& other) const {
  return scaled_to(other.exponent_) < other.mantissa_;
}

bool Magnitude::is_exact() const {
  const long double value = scaled_to(0);
  return value < 0x1p64L && value == std::floor(value);
}

std::uint64_t Magnitude::saturated() const {
  const long double value = std::round(scaled_to(0));
  return value < 0x1p64L ? static_cast<std::uint64_t>(value) : UINT64_MAX;
}

long double Magnitude::ln() const {
  return std::log(mantissa_) +
         static_cast<long double>(exponent_) * std::numbers::ln2_v<long double>;
}

ModelCount Magnitude::as_count() const {
  const std::uint64_t whole = saturated();
  return {whole, whole < UINT64_MAX
                     ? std::log10(static_cast<double>(whole))
                     : static_cast<double>(ln() / std::numbers::ln10_v<long double>)};
}

bool Magnitude::is_close_to(const Magnitude& other) const {
  const long double tolerance = is_exact() && other.is_exact() ? 0 : 0x1p-50L;
  return std::abs(scaled_to(other.exponent_) - other.mantissa_) <= tolerance * other.mantissa_;
}

// An odd number, and the power of 2 to multiply it by.
void Magnitude::encode(std::string& out) const {
  int shift = 0;
  const auto bits = static_cast<std::uint64_t>(std::ldexp(std::frexp(mantissa_, &shift), 64));
  const int zeros = bits == 0 ? 0 : std::countr_zero(bits);
  encode_int(static_cast<Word>(bits >> zeros), out);
  encode_int(bits == 0 ? 0 : exponent_ + shift - 64 + zeros, out);
}

Magnitude Magnitude::decode(std::string_view& in) {
  Magnitude value(static_cast<long double>(static_cast<std::uint64_t>(decode_int(in))));
  value.exponent_ = decode_int(in);
  // Most sums then have the same exponent, and are added at once.
  if (std::abs(value.exponent_) < 2000) return Magnitude(value.scaled_to(0));
  return value;
}

}  // namespace varve
