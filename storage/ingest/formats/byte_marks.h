#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "storage/ingest/stream/buffer.h"

namespace varve {

/// A few bytes to search a text for.
template <std::size_t kCount>
class ByteSet {
 public:
  static constexpr std::size_t kWindow = 64;
  static_assert(kWindow <= TextBuffer::kPadding);

  explicit ByteSet(const std::array<char, kCount>& bytes) {
    for (std::size_t i = 0; i < kCount; ++i) std::memset(&repeated_[i], bytes[i], sizeof(Step));
  }

  /// Bit n says whether `window[n]` is one of them.
  std::uint64_t find(const char* window) const {
    std::uint64_t marks = 0;
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kWindow; i += sizeof(Step)) {
      Step text;
      std::memcpy(&text, window + i, sizeof text);
      marks |= find_in(text) << i;
    }
    return marks;
  }

 private:
#ifdef __SSE2__
  using Step = __m128i;

  std::uint64_t find_in(Step text) const {
    Step hits = _mm_setzero_si128();
#pragma GCC unroll 8
    for (const Step byte : repeated_) hits = _mm_or_si128(hits, _mm_cmpeq_epi8(text, byte));
    return static_cast<std::uint32_t>(_mm_movemask_epi8(hits));
  }
#else
  using Step = std::uint64_t;

  std::uint64_t find_in(Step text) const {
    constexpr Step kLowBits = 0x7F7F'7F7F'7F7F'7F7F;
    Step hits = 0;  // The top bit of each byte that matches.
    for (const Step byte : repeated_) {
      const Step difference = text ^ byte;
      hits |= ~(((difference & kLowBits) + kLowBits) | difference | kLowBits);
    }
    // The product gathers those eight bits in its top byte.
    return (hits >> 7) * 0x0102'0408'1020'4080 >> 56;
  }
#endif

  Step repeated_[kCount];
};

/// Walks the places where the bytes of a set occur in a text. It keeps those of a whole window as
/// bits, so the length of a cell costs no branch.
///
/// The text must be padded as TextBuffer describes. The set must have the line feed, and the walk
/// must stop at the one that follows the text.
template <std::size_t kCount>
class ByteMarks {
 public:
  ByteMarks(const char* from, const ByteSet<kCount>& set)
      : set_(&set), window_(from), marks_(set.find(from)) {}

  const char* next() {
    while (marks_ == 0) [[unlikely]] {
        window_ += ByteSet<kCount>::kWindow;
        marks_ = set_->find(window_);
      }
    const char* mark = window_ + static_cast<unsigned>(std::countr_zero(marks_));
    marks_ &= marks_ - 1;
    return mark;
  }

 private:
  const ByteSet<kCount>* set_;
  const char* window_;
  std::uint64_t marks_;  // Those of the window that are still to come.
};

}  // namespace varve
