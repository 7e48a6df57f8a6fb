#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "varve/value.h"

/// Values as bytes that tell their own types, for records that outlive the program which made them.
/// Equal values have equal bytes.
///
///   a value    the number of its alternative in Value, and then:
///   bool, int, time, duration   as an int (encoding.h)
///   float      its bits as an int
///   text       as a text (encoding.h)
///   compound   its shape, its constructor as a text, and its items as values
///   host       its bytes and its text, each as a text
///   values     each value, and then -1
namespace varve {

void encode_values(const std::vector<Value>& values, std::string& out);
/// Takes them off the front of `in`. Malformed bytes throw Error::Kind::Database.
std::vector<Value> decode_values(std::string_view& in);

}  // namespace varve
