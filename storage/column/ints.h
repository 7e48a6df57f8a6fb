#pragma once

#include <span>
#include <string>
#include <string_view>

#include "storage/value/word.h"

namespace varve {

/// A column of integers, in whichever of these forms is smallest. Each begins with its number.
/// Packed lists are as in packing.h.
///
///   0  plain    the values, packed
///   1  steps    the first value; the differences between neighbours, packed
///   2  runs     the number of runs of equal values; their lengths, packed; their values, as form
///               0, 1 or 3
///   3  firsts   for a numbering in order of first appearance, such as a dictionary's: 1 for each
///               value that is the next new number and 0 for any other, packed; the others, packed
///
/// `values` is used as scratch space.
void encode_ints(std::span<Word> values, std::string& out);

/// Takes as many values off the front of `in` as `out` holds.
void decode_ints(std::string_view& in, std::span<Word> out);

}  // namespace varve
