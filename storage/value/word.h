#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "storage/base/prefetch.h"

namespace varve {

/// Every value is one machine word, and two values of one type are equal when their words are.
/// The static type says how to read it:
///
///   int, time, duration, bool   the number (times and durations in microseconds)
///   float                       its IEEE bits, with -0.0 stored as 0.0
///   text                        a blob of its UTF-8 bytes
///   host type                   a blob of its serialized bytes
///   list, set, tuple, term      a blob of its encoding (encoding.h)
///   T?                          kNull, or as T. An int or duration can have every bit pattern, so
///                               int? and duration? hold a blob of the number's encoding
using Word = std::int64_t;

/// A NaN, a time far out of range, and neither an inline blob nor an aligned pointer.
inline constexpr Word kNull = 0x7FF8'0000'0000'0002;

inline double as_float(Word word) { return std::bit_cast<double>(word); }
inline Word from_float(double value) { return std::bit_cast<Word>(value + 0.0); }

/// A blob is a byte string. A short one lies in the word itself, a longer one in a Pool:
///
///   inline   byte 0: size << 1 | 1    bytes 1 to 7: the contents, padded with zeros
///   pooled   the address of a BlobHeader, which the contents follow
inline constexpr std::size_t kInlineBlobSize = 7;
static_assert(std::endian::native == std::endian::little);

struct BlobHeader {
  std::uint32_t size;
  std::uint32_t hash;
};

inline bool is_inline(Word blob) { return (blob & 1) != 0; }

/// The view of an inline blob points into `blob` itself, so it must not outlive that variable.
inline std::string_view blob_bytes(const Word& blob) {
  if (is_inline(blob)) {
    return {reinterpret_cast<const char*>(&blob) + 1, static_cast<std::size_t>(blob & 0xFF) >> 1};
  }
  const auto* header = reinterpret_cast<const BlobHeader*>(blob);
  return {reinterpret_cast<const char*>(header + 1), header->size};
}
std::string_view blob_bytes(const Word&& blob) = delete;

/// Asks for the start of a pooled blob, which may lie across two cache lines.
inline void prefetch_bytes(Word blob) {
  prefetch(reinterpret_cast<const char*>(blob));
  prefetch(reinterpret_cast<const char*>(blob) + 39);
}

/// Folds one more word into a hash. The result differs between runs for pooled blobs, so nothing
/// that a user sees may depend on the order of a hash table.
inline std::uint64_t hash_word(std::uint64_t hash, Word word) {
  constexpr std::uint64_t kFactor = 0x9E3779B97F4A7C15ULL;
  const std::uint64_t mixed = hash ^ static_cast<std::uint64_t>(word) ^ 0xA0761D6478BD642FULL;
  // Two multiplications, since GCC passes the halves of one wide product through the stack.
  return (mixed * kFactor) ^ static_cast<std::uint64_t>(__uint128_t{mixed} * kFactor >> 64);
}

inline std::uint64_t hash_words(const Word* words, std::size_t count) {
  std::uint64_t hash = 0;
#pragma GCC unroll 3
  for (std::size_t i = 0; i < count; ++i) hash = hash_word(hash, words[i]);
  return hash;
}

inline bool equal_words(const Word* a, const Word* b, std::size_t count) {
#pragma GCC unroll 3
  for (std::size_t i = 0; i < count; ++i) {
    if (a[i] != b[i]) return false;
  }
  return true;
}

}  // namespace varve
