#pragma once

#include <cstdint>
#include <cstring>

/// Between eight hexadecimal digits and four bytes, without a branch. The first digit is the low
/// half of the first byte.
namespace varve::hex {

inline constexpr std::uint64_t kEachByte = 0x0101'0101'0101'0101;

/// `letter_a` is 'a' or 'A'.
inline std::uint64_t digits_of(std::uint64_t nibbles, char letter_a) {
  const std::uint64_t letters = (nibbles + 6 * kEachByte) >> 4 & kEachByte;
  return nibbles + '0' * kEachByte + letters * static_cast<std::uint64_t>(letter_a - '0' - 10);
}

/// Returns whether all eight were digits of that case.
inline bool pack(const char* digits, char letter_a, char* bytes) {
  std::uint64_t text = 0;
  std::memcpy(&text, digits, 8);
  const std::uint64_t nibbles =
      ((text & 15 * kEachByte) + 9 * (text >> 6 & kEachByte)) & 15 * kEachByte;
  std::uint64_t packed = (nibbles | nibbles >> 4) & 0x00FF'00FF'00FF'00FF;
  packed = (packed | packed >> 8) & 0x0000'FFFF'0000'FFFF;
  packed |= packed >> 16;
  std::memcpy(bytes, &packed, 4);
  return digits_of(nibbles, letter_a) == text;
}

inline void unpack(const char* bytes, char letter_a, char* digits) {
  std::uint64_t spread = 0;
  std::memcpy(&spread, bytes, 4);
  spread = (spread | spread << 16) & 0x0000'FFFF'0000'FFFF;
  spread = (spread | spread << 8) & 0x00FF'00FF'00FF'00FF;
  const std::uint64_t text = digits_of((spread | spread << 4) & 15 * kEachByte, letter_a);
  std::memcpy(digits, &text, 8);
}

}  // namespace varve::hex
