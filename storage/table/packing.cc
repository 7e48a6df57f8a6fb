#include "storage/table/packing.h"

#include <algorithm>
#include <cstring>
#include <numeric>

#include "storage/value/encoding.h"

namespace varve {
namespace {

/// A wider number would not always lie within one unaligned 64-bit load.
constexpr int kMaxPackedBits = 56;

std::uint64_t distance(Word value, Word least) {
  return static_cast<std::uint64_t>(value) - static_cast<std::uint64_t>(least);
}

std::uint64_t common_scale(std::span<const Word> values, Word least) {
  std::uint64_t scale = 0;
  for (const Word value : values) {
    const std::uint64_t d = distance(value, least);
    if (d == 0 || d == scale || (scale != 0 && d % scale == 0)) continue;
    scale = std::gcd(scale, d);
    if (scale == 1) break;
  }
  return scale;
}

}  // namespace

void pack_ints(std::span<const Word> values, std::string& out) {
  Word least = values.empty() ? 0 : values.front();
  Word greatest = least;
  for (const Word value : values) {
    least = std::min(least, value);
    greatest = std::max(greatest, value);
  }
  encode_int(least, out);
  if (least == greatest) return encode_int(0, out);
  const std::uint64_t scale = common_scale(values, least);
  int bits = std::bit_width(distance(greatest, least) / scale);
  if (bits > kMaxPackedBits) bits = 64;
  encode_int(bits, out);
  encode_int(static_cast<Word>(scale), out);

  const std::size_t end = out.size() + (values.size() * bits + 7) / 8;
  std::size_t place = out.size();
  out.resize(end + 8);
  char* bytes = out.data();
  std::uint64_t pending = 0;
  int filled = 0;
  for (const Word value : values) {
    const std::uint64_t d = distance(value, least);
    pending |= (scale == 1 || d == 0 ? d : d / scale) << filled;
    filled += bits;
    std::memcpy(bytes + place, &pending, 8);
    place += filled / 8;
    pending = filled == 64 ? 0 : pending >> (filled & ~7);
    filled &= 7;
  }
  out.resize(end);
}

void unpack_ints(std::string_view& in, std::size_t count, Word* out, std::size_t stride) {
  const auto least = static_cast<std::uint64_t>(decode_int(in));
  const auto bits = static_cast<std::uint64_t>(decode_int(in));
  if (bits > kMaxPackedBits && bits != 64) throw_damaged("a column has an impossible width");
  if (bits == 0) {
    for (std::size_t i = 0; i < count; ++i) out[i * stride] = static_cast<Word>(least);
    return;
  }
  const auto scale = static_cast<std::uint64_t>(decode_int(in));
  const std::size_t size = (count * bits + 7) / 8;
  if (size > in.size()) throw_damaged("a column is cut short");
  const std::uint64_t mask = ~std::uint64_t{0} >> (64 - bits);
  for (std::size_t i = 0, bit = 0; i < count; ++i, bit += bits) {
    std::uint64_t number = 0;
    if (bit / 8 + 8 <= in.size()) {
      std::memcpy(&number, in.data() + bit / 8, 8);
    } else {
      std::memcpy(&number, in.data() + bit / 8, in.size() - bit / 8);
    }
    out[i * stride] = static_cast<Word>(least + (number >> bit % 8 & mask) * scale);
  }
  in.remove_prefix(size);
}

}  // namespace varve
