#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "storage/value/word.h"

/// A column of integers in as few bits as their spread needs:
///
///   least   int     the smallest value
///   bits    int     the width of each number, 0 to 56 or 64; nothing follows a 0
///   scale   int     the greatest common divisor of the values' distances from `least`
///   numbers         (value - least) / scale for each, little-endian, with no gaps
namespace varve {

void pack_ints(std::span<const Word> values, std::string& out);

/// Takes `count` values off the front of `in`, and writes them `stride` words apart.
void unpack_ints(std::string_view& in, std::size_t count, Word* out, std::size_t stride);

}  // namespace varve
