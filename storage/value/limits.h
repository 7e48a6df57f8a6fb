#pragma once

#include <cstddef>

#include "storage/value/word.h"
#include "varve/error.h"

namespace varve {

inline constexpr std::size_t kMaxValueBytes = std::size_t{64} << 20;
inline constexpr std::size_t kMaxValueDepth = 1000;

/// Timestamps span the years 0001 to 9999, which ISO 8601 writes with four digits.
inline constexpr Word kMinTimestamp = -62'135'596'800'000'000;
inline constexpr Word kMaxTimestamp = 253'402'300'799'999'999;

inline void check_value_size(std::size_t bytes) {
  if (bytes > kMaxValueBytes) throw Error(Error::Kind::Limit, "a value is larger than 64 MiB");
}

}  // namespace varve
