#pragma once

#include <algorithm>
#include <span>
#include <string>
#include <string_view>

#include "storage/value/word.h"

namespace varve {

/// Two words may lie further apart than a Word can say, so differences wrap around.
inline Word wrapping_difference(Word to, Word from) {
  return static_cast<Word>(static_cast<std::uint64_t>(to) - static_cast<std::uint64_t>(from));
}
inline Word wrapping_sum(Word a, Word b) {
  return static_cast<Word>(static_cast<std::uint64_t>(a) + static_cast<std::uint64_t>(b));
}

/// The least and the greatest of some values.
struct Spread {
  Word least = INT64_MAX;
  Word greatest = INT64_MIN;

  void add(Word value) {
    least = std::min(least, value);
    greatest = std::max(greatest, value);
  }
  std::size_t bits() const {
    return std::bit_width(static_cast<std::uint64_t>(wrapping_difference(greatest, least)));
  }
};

/// Integers in as few bits as their spread needs:
///
///   least     int     the smallest value
///   bits      int     the width of each number, 0 to 56 or 64; nothing follows a 0
///   scale     int     the greatest common divisor of the values' distances from `least`
///   numbers           (value - least) / scale for each, little-endian, with no gaps
///
/// Gaps, sizes and waits mostly have a few values that are far larger than the rest. Then `bits`
/// is negative, `numbers` has only the low -`bits` bits of each, and these follow:
///
///   outliers  int     how many numbers have more bits
///                     the distance of each from the one before, or from the start, packed
///                     their high bits, packed
///
/// `spread` is that of the values.
void pack_ints(std::span<const Word> values, Spread spread, std::string& out);
void pack_ints(std::span<const Word> values, std::string& out);

/// Takes as many values off the front of `in` as `out` holds.
void unpack_ints(std::string_view& in, std::span<Word> out);

}  // namespace varve
