#pragma once

#include <charconv>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "storage/value/word.h"

/// Integers in their plain spelling: digits, perhaps after a minus sign. For any other text these
/// functions return false.
namespace varve {

inline bool read_plain_int(std::string_view text, Word& value) {
  const char* end = text.data() + text.size();
  const auto result = std::from_chars(text.data(), end, value);
  return result.ec == std::errc() && result.ptr == end;
}

/// One to eight digits, with no branch on how many. Eight bytes must be readable.
inline bool read_digits(const char* digits, std::size_t size, Word& value) {
  std::uint64_t word = 0;
  std::memcpy(&word, digits, sizeof word);
  // Each digit becomes its value. The shift drops what follows them, and supplies leading zeros.
  word = (word ^ 0x3030'3030'3030'3030) << 8 * (8 - size);
  if (((word | (word + 0x7676'7676'7676'7676)) & 0x8080'8080'8080'8080) != 0) return false;
  // Neighbours are joined into numbers of two digits, then of four, then of eight.
  word = (word * (10 << 8 | 1) >> 8) & 0x00FF'00FF'00FF'00FF;
  word = (word * (100 << 16 | 1) >> 16) & 0x0000'FFFF'0000'FFFF;
  value = static_cast<Word>(word * (std::uint64_t{10'000} << 32 | 1) >> 32);
  return true;
}

/// Up to 16 digits. `text` is not empty, and is padded as Record describes.
inline bool read_padded_int(std::string_view text, Word& value) {
  const Word negative = text[0] == '-' ? 1 : 0;
  const char* digits = text.data() + negative;
  const std::size_t size = text.size() - negative;
  if (size >= 1 && size <= 8) [[likely]] {
    if (!read_digits(digits, size, value)) return false;
  } else {
    Word low = 0;
    if (size == 0 || size > 16) return false;
    if (!read_digits(digits, size - 8, value) || !read_digits(digits + size - 8, 8, low))
      return false;
    value = value * 100'000'000 + low;
  }
  value = (value ^ -negative) + negative;
  return true;
}

}  // namespace varve
