#include "engine/eval/exact_sum.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <span>

#include "storage/value/encoding.h"

namespace varve {

static_assert(std::numeric_limits<long double>::digits >= 64);

void ExactSum::add(double value) {
  const auto bits = std::bit_cast<std::uint64_t>(value);
  const auto exponent = static_cast<int>(bits >> 52 & 0x7FF);
  const std::uint64_t mantissa = (bits & ((1ULL << 52) - 1)) | (exponent > 0 ? 1ULL << 52 : 0);
  const int position = exponent > 0 ? exponent - 1 : 0;
  const __uint128_t shifted = static_cast<__uint128_t>(mantissa) << position % 32;
  for (int i = 0; i < 3; ++i) {
    const auto digit = static_cast<std::int64_t>(static_cast<std::uint32_t>(shifted >> (32 * i)));
    digits_[position / 32 + i] += value < 0 ? -digit : digit;
  }
  if (++uncarried_ == 1 << 30) {
    carry(digits_);
    uncarried_ = 0;
  }
}

void ExactSum::add(ExactSum other, int sign) {
  carry(other.digits_);
  for (std::size_t i = 0; i < kDigits; ++i) digits_[i] += sign * other.digits_[i];
  carry(digits_);
}

/// Leaves every digit but the last, which has the sign, between 0 and 2^32.
void ExactSum::carry(Digits& digits) {
  for (std::size_t i = 0; i + 1 < kDigits; ++i) {
    digits[i + 1] += digits[i] >> 32;
    digits[i] &= 0xFFFF'FFFF;
  }
}

long double ExactSum::approximate() const {
  Digits digits = digits_;
  carry(digits);
  const bool negative = digits.back() < 0;
  if (negative) {
    for (std::int64_t& digit : digits) digit = -digit;
    carry(digits);
  }
  // Take the leading 64 bits, and set the last if any bit below them is.
  int next = kDigits;
  __uint128_t leading = 0;
  while (next > 0 && leading >> 64 == 0) leading = leading << 32 | digits[--next];
  const int excess = std::bit_width(static_cast<std::uint64_t>(leading >> 64));
  bool inexact = (leading & ((__uint128_t{1} << excess) - 1)) != 0;
  for (int i = 0; i < next; ++i) inexact |= digits[i] != 0;
  const std::uint64_t top = static_cast<std::uint64_t>(leading >> excess) | (inexact ? 1 : 0);
  const long double magnitude =
      std::ldexp(static_cast<long double>(top), 32 * next + excess - 1074);
  return negative ? -magnitude : magnitude;
}

// The place and the value of each digit that differs from the one below it.
std::string ExactSum::encode() const {
  Digits digits = digits_;
  carry(digits);
  std::string bytes;
  for (std::size_t i = 0; i < kDigits; ++i) {
    if (digits[i] == (i == 0 ? 0 : digits[i - 1])) continue;
    encode_int(static_cast<Word>(i), bytes);
    encode_int(digits[i], bytes);
  }
  return bytes;
}

void ExactSum::decode(std::string_view bytes) {
  while (!bytes.empty()) {
    const auto place = std::min(static_cast<std::size_t>(decode_int(bytes)), kDigits);
    std::ranges::fill(std::span(digits_).subspan(place), decode_int(bytes));
  }
}

double ExactSum::rounded() const { return static_cast<double>(approximate()); }

double ExactSum::mean(std::int64_t count) const {
  const long double sum = approximate();
  const auto narrow = static_cast<double>(sum);
  return std::isfinite(narrow) ? narrow / static_cast<double>(count)
                               : static_cast<double>(sum / static_cast<long double>(count));
}

}  // namespace varve
