#pragma once

#include <cstdint>

#include "storage/value/pool.h"
#include "storage/value/type.h"

namespace varve {

/// Folds a value into a hash: a number as its word, anything else as the FNV-1a of its bytes, and
/// then a step of SplitMix64. Shards and followers store what it gives, so it must never change.
inline std::uint64_t stable_hash(std::uint64_t hash, const Type* type, const Word& word) {
  auto value = static_cast<std::uint64_t>(word);
  if (type->blob() && word != kNull) {
    value = 0xCBF29CE484222325;
    for (const unsigned char byte : blob_bytes(word)) value = (value ^ byte) * 0x100000001B3;
  }
  hash = (hash ^ value) + 0x9E3779B97F4A7C15;
  hash = (hash ^ hash >> 30) * 0xBF58476D1CE4E5B9;
  hash = (hash ^ hash >> 27) * 0x94D049BB133111EB;
  return hash ^ hash >> 31;
}

}  // namespace varve
