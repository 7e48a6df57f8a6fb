#include "storage/table/column.h"

#include <array>
#include <cmath>

#include "storage/table/packing.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

constexpr std::array<double, 10> kPowersOfTen = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9};
constexpr Word kRawFloats = -1;

Word from_decimal(Word number, std::size_t digits) {
  return from_float(static_cast<double>(number) / kPowersOfTen[digits]);
}

/// Whether `value` is exactly what some decimal with that many digits reads as.
bool to_decimal(Word value, std::size_t digits, Word& number) {
  const double scaled = as_float(value) * kPowersOfTen[digits];
  if (!(std::abs(scaled) < 1e15)) return false;
  number = static_cast<Word>(scaled + (scaled < 0 ? -0.5 : 0.5));
  return from_decimal(number, digits) == value;
}

/// Most floats in logs were short decimals, which pack far better than their bits.
void encode_floats(const std::vector<Word>& values, std::string& out) {
  std::vector<Word> numbers(values.size());
  for (std::size_t digits = 0; digits < kPowersOfTen.size(); ++digits) {
    std::size_t done = 0;
    while (done < values.size() && to_decimal(values[done], digits, numbers[done])) ++done;
    if (done < values.size()) continue;
    encode_int(static_cast<Word>(digits), out);
    return pack_ints(numbers, out);
  }
  encode_int(kRawFloats, out);
  pack_ints(values, out);
}

void decode_floats(std::string_view in, std::size_t count, Word* out, std::size_t stride) {
  const Word digits = decode_int(in);
  if (digits < kRawFloats || digits >= std::ssize(kPowersOfTen)) throw_damaged("a bad float");
  unpack_ints(in, count, out, stride);
  if (digits == kRawFloats) return;
  for (std::size_t i = 0; i < count; ++i) out[i * stride] = from_decimal(out[i * stride], digits);
}

void encode_blobs(std::vector<Word>& values, std::string& out) {
  const std::size_t mask = std::bit_ceil(2 * values.size() + 1) - 1;
  std::vector<std::uint16_t> slots(mask + 1);  // A number in `distinct`, plus one.
  std::vector<Word> distinct;
  for (Word& value : values) {
    std::size_t slot = hash_word(0, value) & mask;
    while (slots[slot] != 0 && distinct[slots[slot] - 1] != value) slot = (slot + 1) & mask;
    if (slots[slot] == 0) {
      distinct.push_back(value);
      slots[slot] = static_cast<std::uint16_t>(distinct.size());
    }
    value = slots[slot] - 1;
  }
  std::vector<Word> sizes;
  sizes.reserve(distinct.size());
  for (const Word& blob : distinct) sizes.push_back(std::ssize(blob_bytes(blob)));
  encode_int(std::ssize(distinct), out);
  pack_ints(sizes, out);
  for (const Word& blob : distinct) out.append(blob_bytes(blob));
  pack_ints(values, out);
}

void decode_blobs(const Type* type, std::string_view in, std::size_t count, Pool& pool, Word* out,
                  std::size_t stride) {
  const auto distinct_count = static_cast<std::size_t>(decode_int(in));
  if (distinct_count > count) throw_damaged("a dictionary is larger than its column");
  std::vector<Word> distinct(distinct_count);
  unpack_ints(in, distinct_count, distinct.data(), 1);
  for (Word& entry : distinct) {
    const auto size = static_cast<std::size_t>(entry);
    if (size > in.size()) throw_damaged("a dictionary is cut short");
    std::string_view bytes = in.substr(0, size);
    in.remove_prefix(size);
    // Code that takes compound values apart trusts their bytes, so those are checked here.
    entry = type->kind > Kind::Host ? decode(type, bytes, pool) : pool.intern(bytes);
  }
  unpack_ints(in, count, out, stride);
  for (std::size_t i = 0; i < count; ++i) {
    const auto number = static_cast<std::size_t>(out[i * stride]);
    if (number >= distinct_count) throw_damaged("a value is not in its dictionary");
    out[i * stride] = distinct[number];
  }
}

void encode_optionals(const Type* type, std::vector<Word>& values, std::string& out) {
  std::vector<Word> present;
  for (Word& value : values) {
    if (value != kNull) present.push_back(unwrap(type, value));
    value = value != kNull ? 1 : 0;
  }
  pack_ints(values, out);
  encode_column(type->element(), present, out);
}

void decode_optionals(const Type* type, std::string_view in, std::size_t count, Pool& pool,
                      Word* out, std::size_t stride) {
  unpack_ints(in, count, out, stride);
  std::size_t present_count = 0;
  for (std::size_t i = 0; i < count; ++i) present_count += out[i * stride] != 0 ? 1 : 0;
  std::vector<Word> present(present_count);
  decode_column(type->element(), in, present_count, pool, present.data(), 1);
  for (std::size_t i = 0, next = 0; i < count; ++i) {
    out[i * stride] = out[i * stride] != 0 ? wrap(type, present[next++], pool) : kNull;
  }
}

}  // namespace

void encode_column(const Type* type, std::vector<Word>& values, std::string& out) {
  if (type->optional()) return encode_optionals(type, values, out);
  if (type->blob()) return encode_blobs(values, out);
  if (type->kind == Kind::Float) return encode_floats(values, out);
  pack_ints(values, out);
}

void decode_column(const Type* type, std::string_view in, std::size_t count, Pool& pool, Word* out,
                   std::size_t stride) {
  if (type->optional()) return decode_optionals(type, in, count, pool, out, stride);
  if (type->blob()) return decode_blobs(type, in, count, pool, out, stride);
  if (type->kind == Kind::Float) return decode_floats(in, count, out, stride);
  unpack_ints(in, count, out, stride);
}

}  // namespace varve
