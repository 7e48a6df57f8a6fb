#include "storage/value/encoding.h"

#include <array>

#include <fmt/format.h>

#include "storage/value/limits.h"

namespace varve {
namespace {

constexpr std::uint64_t kSignBit = std::uint64_t{1} << 63;
constexpr int kSmallInts = 120;

void put_big_endian(std::uint64_t bits, int bytes, std::string& out) {
  const auto all = std::bit_cast<std::array<char, 8>>(__builtin_bswap64(bits));
  out.append(all.end() - bytes, bytes);
}

int take_byte(std::string_view& in) { return static_cast<unsigned char>(take_bytes(in, 1)[0]); }

std::uint64_t take_big_endian(std::string_view& in, int bytes, std::uint64_t high_bits) {
  for (const char byte : take_bytes(in, bytes)) {
    high_bits = high_bits << 8 | static_cast<unsigned char>(byte);
  }
  return high_bits;
}

std::string_view take_escaped_text(std::string_view& in) {
  const std::string_view escaped = take_bytes(in, in.find('\0'));
  in.remove_prefix(1);
  return escaped;
}

Word decode_text(std::string_view& in, Pool& pool) {
  std::string_view escaped = take_escaped_text(in);
  if (escaped.find('\1') == std::string_view::npos) return pool.intern(escaped);
  std::string text;
  while (!escaped.empty()) {
    const int byte = take_byte(escaped);
    text.push_back(static_cast<char>(byte == 1 ? take_byte(escaped) - 1 : byte));
  }
  return pool.intern(text);
}

void skip_nested(const Type* type, std::string_view& in, std::size_t depth) {
  if (depth > kMaxValueDepth) {
    throw Error(Error::Kind::Limit, fmt::format("a value nests deeper than {}", kMaxValueDepth));
  }
  switch (type->kind) {
    case Kind::Int:
    case Kind::Bool:
    case Kind::Time:
    case Kind::Duration: decode_int(in); return;
    case Kind::Float: take_bytes(in, 8); return;
    case Kind::Text:
    case Kind::Host: take_escaped_text(in); return;
    case Kind::List:
    case Kind::Set:
      while (take_byte(in) != 0) skip_nested(type->element(), in, depth + 1);
      return;
    case Kind::Tuple:
      for (const Type* field : type->arguments) skip_nested(field, in, depth + 1);
      return;
    case Kind::Term: {
      const auto number = static_cast<std::size_t>(decode_int(in));
      if (number >= type->constructors.size()) throw_damaged("a term has no such constructor");
      for (const Type* argument : type->constructors[number].arguments) {
        skip_nested(argument, in, depth + 1);
      }
      return;
    }
    case Kind::Optional:
      if (take_byte(in) != 0) skip_nested(type->element(), in, depth);
      return;
    case Kind::Nothing: throw_damaged("a value stands where none can be");
  }
}

template <typename T>
int three_way(T a, T b) {
  return static_cast<int>(a > b) - static_cast<int>(a < b);
}

}  // namespace

void throw_damaged(std::string_view what) {
  throw Error(Error::Kind::Database, fmt::format("the database is damaged: {}", what));
}

std::string_view take_bytes(std::string_view& in, std::size_t size) {
  if (size > in.size()) throw_damaged("a value is cut short");
  const std::string_view bytes = in.substr(0, size);
  in.remove_prefix(size);
  return bytes;
}

void put_sized(std::string_view bytes, std::string& out) {
  encode_int(std::ssize(bytes), out);
  out.append(bytes);
}

std::string_view take_sized(std::string_view& in) {
  const auto size = static_cast<std::size_t>(decode_int(in));
  return take_bytes(in, size);
}

std::string successor(std::string_view prefix) {
  std::string next(prefix.substr(0, prefix.find_last_not_of('\xFF') + 1));
  if (!next.empty()) next.back() = static_cast<char>(static_cast<unsigned char>(next.back()) + 1);
  return next;
}

void encode_text(std::string_view text, std::string& out) {
  std::size_t start = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (static_cast<unsigned char>(text[i]) > 1) continue;
    out.append(text, start, i - start);
    out.push_back('\1');
    out.push_back(static_cast<char>(text[i] + 1));
    start = i + 1;
  }
  out.append(text, start);
  out.push_back('\0');
}

void encode_int(std::int64_t value, std::string& out) {
  if (value >= 0 && value < kSmallInts) {
    out.push_back(static_cast<char>(0x80 + value));
    return;
  }
  const auto bits = static_cast<std::uint64_t>(value);
  const int bytes = (71 - std::countl_zero((value < 0 ? ~bits : bits) | 1)) / 8;
  out.push_back(static_cast<char>(value < 0 ? 0x80 - bytes : 0xF7 + bytes));
  put_big_endian(bits, bytes, out);
}

std::int64_t decode_int(std::string_view& in) {
  const int tag = take_byte(in);
  if (tag > 0xF7) return static_cast<std::int64_t>(take_big_endian(in, tag - 0xF7, 0));
  if (tag >= 0x80) return tag - 0x80;
  if (tag < 0x78) throw_damaged("a number is malformed");
  return static_cast<std::int64_t>(take_big_endian(in, 0x80 - tag, ~std::uint64_t{0}));
}

void encode(const Type* type, Word value, std::string& out) {
  switch (type->kind) {
    case Kind::Int:
    case Kind::Bool:
    case Kind::Time:
    case Kind::Duration: return encode_int(value, out);
    case Kind::Float: {
      const auto bits = static_cast<std::uint64_t>(value);
      return put_big_endian(value < 0 ? ~bits : bits ^ kSignBit, 8, out);
    }
    case Kind::Text:
    case Kind::Host: return encode_text(blob_bytes(value), out);
    case Kind::Optional:
      out.push_back(value == kNull ? '\0' : '\1');
      if (value != kNull) encode(type->element(), unwrap(type, value), out);
      return;
    default: out.append(blob_bytes(value));
  }
}

Word decode(const Type* type, std::string_view& in, Pool& pool) {
  switch (type->kind) {
    case Kind::Int:
    case Kind::Bool:
    case Kind::Time:
    case Kind::Duration: return decode_int(in);
    case Kind::Float: {
      const std::uint64_t bits = take_big_endian(in, 8, 0);
      return static_cast<Word>((bits & kSignBit) != 0 ? bits ^ kSignBit : ~bits);
    }
    case Kind::Text:
    case Kind::Host: return decode_text(in, pool);
    case Kind::Optional:
      return take_byte(in) == 0 ? kNull : wrap(type, decode(type->element(), in, pool), pool);
    default: return pool.intern(skip(type, in));
  }
}

std::string_view skip(const Type* type, std::string_view& in) {
  const std::string_view start = in;
  skip_nested(type, in, 0);
  return start.substr(0, start.size() - in.size());
}

Word wrap(const Type* optional, Word value, Pool& pool) {
  if (!optional->boxed()) return value;
  std::string bytes;
  encode_int(value, bytes);
  return pool.intern(bytes);
}

Word unwrap(const Type* optional, Word value) {
  if (!optional->boxed()) return value;
  std::string_view bytes = blob_bytes(value);
  return decode_int(bytes);
}

int compare_encoded(const Type* type, Word a, Word b) {
  if (a == b) return 0;
  if (type->optional() && (a == kNull || b == kNull)) return a == kNull ? -1 : 1;
  if (type->blob()) return blob_bytes(a).compare(blob_bytes(b));
  return type->required()->kind == Kind::Float ? three_way(as_float(a), as_float(b))
                                               : three_way(a, b);
}

}  // namespace varve
