#include "storage/column/column.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "storage/base/assert.h"
#include "storage/base/prefetch.h"
#include "storage/column/ints.h"
#include "storage/column/packing.h"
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
void encode_floats(std::span<Word> values, std::string& out) {
  std::vector<Word> numbers(values.size());
  for (std::size_t digits = 0; digits < kPowersOfTen.size(); ++digits) {
    std::size_t done = 0;
    while (done < values.size() && to_decimal(values[done], digits, numbers[done])) ++done;
    if (done < values.size()) continue;
    encode_int(static_cast<Word>(digits), out);
    return encode_ints(numbers, out);
  }
  encode_int(kRawFloats, out);
  encode_ints(values, out);
}

void decode_floats(std::string_view in, std::span<Word> out) {
  const Word digits = decode_int(in);
  if (digits < kRawFloats || digits >= std::ssize(kPowersOfTen)) throw_damaged("a bad float");
  decode_ints(in, out);
  if (digits == kRawFloats) return;
  for (Word& value : out) value = from_decimal(value, digits);
}

void encode_blobs(std::span<Word> values, std::string& out) {
  VARVE_ASSERT(values.size() < UINT16_MAX);
  const std::size_t mask = std::bit_ceil(3 * values.size() + 2) - 1;
  const int shift = std::countl_zero(mask);
  std::vector<std::uint16_t> slots(mask + 1);  // A number in `distinct`. The first is unused.
  const auto distinct = std::make_unique_for_overwrite<Word[]>(values.size() + 1);
  distinct[0] = kNull;
  std::size_t count = 0;
  for (Word& value : values) {
    std::size_t slot = static_cast<std::uint64_t>(value) * 0x9E3779B97F4A7C15ULL >> shift;
    while (distinct[slots[slot]] != value) {
      if (slots[slot] != 0) {
        slot = (slot + 1) & mask;
        continue;
      }
      distinct[++count] = value;
      slots[slot] = static_cast<std::uint16_t>(count);
    }
    value = slots[slot] - 1;
  }
  std::vector<std::string_view> blobs(count);
  for (std::size_t i = 0; i < count; ++i) blobs[i] = blob_bytes(distinct[i + 1]);
  encode_dictionary(blobs, out);
  encode_ints(values, out);
}

void encode_optionals(const Type* type, std::span<Word> values, std::string& out) {
  std::vector<Word> present;
  present.reserve(values.size());
  for (Word& value : values) {
    if (value != kNull) present.push_back(unwrap(type, value));
    value = value != kNull ? 1 : 0;
  }
  encode_ints(values, out);
  encode_column(type->element(), present, out);
}

}  // namespace

void encode_column(const Type* type, std::span<Word> values, std::string& out) {
  if (type->optional()) return encode_optionals(type, values, out);
  if (type->blob()) return encode_blobs(values, out);
  if (type->kind == Kind::Float) return encode_floats(values, out);
  encode_ints(values, out);
}

ColumnReader::ColumnReader(const Type* type, std::string_view bytes, std::size_t count)
    : type_(type), values_(std::make_unique_for_overwrite<Word[]>(count)) {
  std::span<Word> values(values_.get(), count);
  if (type->optional()) {
    present_ = std::make_unique_for_overwrite<Word[]>(count);
    const std::span<Word> present(present_.get(), count);
    decode_ints(bytes, present);
    values = values.first(count - std::ranges::count(present, 0));
  }
  if (type->required()->blob()) {
    dictionary_ = Dictionary(bytes, values.size());
    decode_ints(bytes, values);
    // One of the two is negative for an entry that is out of range.
    Word signs = 0;
    const auto last = static_cast<Word>(dictionary_.size()) - 1;
#pragma GCC unroll 4
    for (const Word entry : values) signs |= entry | wrapping_difference(last, entry);
    if (signs < 0) throw_damaged("a value is not in its dictionary");
  } else if (type->required()->kind == Kind::Float) {
    decode_floats(bytes, values);
  } else {
    decode_ints(bytes, values);
  }
  // Moves the values apart, to their rows.
  for (std::size_t row = count, left = values.size(); left < row;) {
    --row;
    values_[row] = is_null(row) ? 0 : values_[--left];
  }
}

/// Code that takes compound values apart trusts their bytes.
std::string_view ColumnReader::checked(std::string_view blob) const {
  return type_->required()->kind > Kind::Host ? skip(type_->required(), blob) : blob;
}

void ColumnReader::encode_value(std::size_t row, std::string& out) {
  if (present_) out.push_back(is_null(row) ? '\0' : '\1');
  if (is_null(row)) return;
  const Type* type = type_->required();
  if (!type->blob()) return encode(type, values_[row], out);
  const std::string_view blob = dictionary_[values_[row]];
  type->kind > Kind::Host ? void(out.append(blob)) : encode_text(blob, out);
}

void ColumnReader::narrow_to(Word value, std::size_t& first, std::size_t& end) {
  if (present_) return;
  const Word number =
      type_->blob() ? static_cast<Word>(dictionary_.find(blob_bytes(value))) : value;
  while (first < end && values_[first] != number) ++first;
  while (first < end && values_[end - 1] != number) --end;
}

void ColumnReader::read(std::size_t first, std::size_t end, Pool& pool, Word* out,
                        std::size_t stride) {
  if (dictionary_.size() > 0) {
    read_blobs(first, end, pool, out, stride);
  } else if (type_->boxed()) {
    for (std::size_t i = first; i < end; ++i)
      out[(i - first) * stride] = wrap(type_, values_[i], pool);
  } else {
    const Word* values = values_.get();
#pragma GCC unroll 4
    for (std::size_t i = first; i < end; ++i) out[(i - first) * stride] = values[i];
  }
  for (std::size_t i = first; present_ && i < end; ++i) {
    if (is_null(i)) out[(i - first) * stride] = kNull;
  }
}

void ColumnReader::read_blobs(std::size_t first, std::size_t end, Pool& pool, Word* out,
                              std::size_t stride) {
  if (end - first < dictionary_.size()) {
    for (std::size_t i = first; i < end; ++i, out += stride) {
      const bool repeats = i > first && values_[i] == values_[i - 1];
      *out = repeats ? *(out - stride) : pool.intern(checked(dictionary_[values_[i]]));
    }
    return;
  }
  std::vector<std::string_view> blobs = dictionary_.all();
  if (type_->required()->kind > Kind::Host) {
    for (std::string_view& blob : blobs) blob = checked(blob);
  }
  std::vector<Word> words(blobs.size());
  pool.intern_all(blobs, words.data());
#pragma GCC unroll 4
  for (std::size_t i = first; i < end; ++i) out[(i - first) * stride] = words[values_[i]];
}

}  // namespace varve
