#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>

#include "storage/value/pool.h"
#include "storage/value/type.h"

/// The canonical bytes of a value. They need no pool, no encoding is a prefix of another, and
/// they sort as the values do (host types aside), so they serve as index keys and as the
/// contents of compound values:
///
///   int, time, duration   0 to 119     80+value
///                         larger       F7+n, then n bytes, big-endian
///                         negative     80-n, then the low n bytes, big-endian
///   bool                  as the int 0 or 1
///   float                 8 bytes, big-endian; the sign bit flipped, or all bits if negative
///   text, host            the bytes, with 00 as 01 01 and 01 as 01 02; then 00
///   list, set             01 and the element, for each (a set's in byte order); then 00
///   tuple                 each field
///   term                  the constructor's number as an int, then each argument
///   T?                    00 for null, else 01 and the value
namespace varve {

void encode(const Type* type, Word value, std::string& out);
void encode_int(std::int64_t value, std::string& out);
/// Of the int that begins with this byte.
inline std::size_t encoded_int_size(char first) {
  const int tag = static_cast<unsigned char>(first);
  return 1 + (tag > 0xF7 ? tag - 0xF7 : std::max(0, 0x80 - tag));
}
void encode_text(std::string_view text, std::string& out);

/// These take one value off the front of `in`. Malformed bytes throw Error::Kind::Database.
Word decode(const Type* type, std::string_view& in, Pool& pool);
std::int64_t decode_int(std::string_view& in);
/// Returns the value's bytes. Throws Error::Kind::Limit if it nests deeper than kMaxValueDepth.
std::string_view skip(const Type* type, std::string_view& in);

/// Takes `size` bytes off the front of `in`, which must have them.
std::string_view take_bytes(std::string_view& in, std::size_t size);
/// Bytes that follow their size, an int.
void put_sized(std::string_view bytes, std::string& out);
std::string_view take_sized(std::string_view& in);

/// The least string above all that begin with `prefix`. Empty if there is none.
std::string successor(std::string_view prefix);

[[noreturn]] void throw_damaged(std::string_view what);

/// Between a T? that is not null and its T. Both take the optional type.
Word wrap(const Type* optional, Word value, Pool& pool);
Word unwrap(const Type* optional, Word value);

/// The same value in another pool.
inline Word copy_to(Pool& pool, const Type* type, Word value) {
  return type->blob() && value != kNull && !is_inline(value) ? pool.intern(blob_bytes(value))
                                                             : value;
}

/// Negative, zero or positive, as the encodings compare. The values may be of different pools.
int compare_encoded(const Type* type, Word a, Word b);

}  // namespace varve
