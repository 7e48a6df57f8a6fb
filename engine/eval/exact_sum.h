#pragma once

#include <array>
#include <cstdint>
#include <string>

namespace varve {

/// A sum of doubles with no rounding, so that neither order nor taking terms out again can matter.
/// It is a fixed-point number wide enough for any double, in digits of 32 bits with room for carry.
class ExactSum {
 public:
  void add(double value);
  void add(ExactSum other, int sign = 1);
  /// Rounded once, to the nearest double; infinite if it is too large.
  double rounded() const;
  double mean(std::int64_t count) const;

  /// The same for equal sums, and empty for zero.
  std::string encode() const;
  void decode(std::string_view bytes);

 private:
  static constexpr std::size_t kDigits = 68;
  using Digits = std::array<std::int64_t, kDigits>;

  static void carry(Digits& digits);
  /// The sum, with enough bits that converting it to a double rounds correctly.
  long double approximate() const;

  Digits digits_{};  // Digit n counts units of 2^(32n - 1074).
  std::int64_t uncarried_ = 0;
};

}  // namespace varve
