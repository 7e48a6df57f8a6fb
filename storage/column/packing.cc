#include "storage/column/packing.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>
#include <numeric>
#include <tuple>
#include <vector>

#include "storage/value/encoding.h"

namespace varve {
namespace {

/// A wider number would not always lie within one unaligned 64-bit load.
constexpr int kMaxPackedBits = 56;

std::uint64_t distance(Word value, Word least) {
  return static_cast<std::uint64_t>(wrapping_difference(value, least));
}

/// Divides multiples of one number by multiplying with the inverse of its odd part, modulo 2^64.
/// Any other dividend gives a quotient that is too large to be one.
class ExactDivisor {
 public:
  explicit ExactDivisor(std::uint64_t divisor)
      : shift_(std::countr_zero(divisor)), greatest_quotient_(UINT64_MAX / divisor) {
    const std::uint64_t odd = divisor >> shift_;
    inverse_ = odd;  // Right in three bits, and each of Newton's steps doubles those.
    for (int step = 0; step < 5; ++step) inverse_ *= 2 - odd * inverse_;
  }
  std::uint64_t quotient(std::uint64_t n) const { return std::rotr(n * inverse_, shift_); }
  bool divides(std::uint64_t n) const { return quotient(n) <= greatest_quotient_; }

 private:
  int shift_;
  std::uint64_t greatest_quotient_;
  std::uint64_t inverse_;
};

std::uint64_t common_scale(std::span<const Word> values, Word least, Word greatest) {
  std::uint64_t scale = distance(greatest, least);
  ExactDivisor divisor(scale);
  for (std::size_t i = 0; i < values.size() && scale > 1; ++i) {
    if (divisor.divides(distance(values[i], least))) continue;
    scale = std::gcd(scale, distance(values[i], least));
    divisor = ExactDivisor(scale);
  }
  return scale;
}

/// The width that takes the least space with its outliers, judged by a sample.
int best_width(std::span<const Word> values, Word least, const ExactDivisor& divisor, int bits) {
  constexpr std::size_t kStep = 7;
  constexpr int kBitsForAPlace = 9;
  if (values.size() < 128 || bits < 6) return bits;
  std::array<int, 65> of_width{};
  int sampled = 0;
  for (std::size_t i = 0; i < values.size(); i += kStep, ++sampled) {
    ++of_width[std::bit_width(divisor.quotient(distance(values[i], least)))];
  }
  int best = bits;
  int best_size = sampled * bits - sampled / 2;  // Outliers cost time, so they must gain something.
  int outliers = 0;
  for (int width = bits - 1; width > 0; --width) {
    outliers += of_width[width + 1];
    const int size = sampled * width + (outliers + 1) * (bits - width + kBitsForAPlace);
    if (width <= kMaxPackedBits && size < best_size)
      std::tie(best, best_size) = std::pair(width, size);
  }
  return best;
}

/// Appends the low `bits` of `number(i)` for each i below `count`.
template <typename Number>
void append_bits(std::size_t count, unsigned bits, const Number& number, std::string& out) {
  const std::size_t start = out.size();
  const std::size_t end = start + (count * bits + 7) / 8;
  out.resize(end + 8);
  char* place = out.data() + start;
  if (bits == 64) {
    for (std::size_t i = 0; i < count; ++i, place += 8)
      std::memcpy(place, std::array{number(i)}.data(), 8);
    return out.resize(end);
  }
  std::uint64_t pending = 0;
  unsigned filled = 0;
  const auto put = [&](std::uint64_t some, unsigned width) {
    pending |= some << filled;
    filled += width;
    std::memcpy(place, &pending, 8);
    place += filled / 8;
    pending >>= filled & ~7U;
    filled &= 7;
  };
  // Each put waits for the one before, so narrow numbers go in together.
  std::size_t i = 0;
  for (; 4 * bits <= kMaxPackedBits && i + 4 <= count; i += 4) {
    const std::array four = {number(i), number(i + 1), number(i + 2), number(i + 3)};
    put(four[0] | four[1] << bits | four[2] << 2 * bits | four[3] << 3 * bits, 4 * bits);
  }
  for (; i < count; ++i) put(number(i), bits);
  out.resize(end);
}

void unpack_outliers(std::string_view& in, int width, std::uint64_t scale, std::span<Word> out) {
  const auto count = static_cast<std::size_t>(decode_int(in));
  if (count > out.size() / 2) throw_damaged("a column has too many outliers");
  std::vector<Word> lists(2 * count);
  unpack_ints(in, std::span(lists).first(count));
  unpack_ints(in, std::span(lists).last(count));
  std::size_t place = 0;
  for (std::size_t i = 0; i < count; ++i) {
    place += static_cast<std::size_t>(lists[i]);
    if (place >= out.size()) throw_damaged("an outlier lies outside its column");
    const auto high = static_cast<std::uint64_t>(lists[count + i]);
    out[place] = wrapping_sum(out[place], static_cast<Word>((high << width) * scale));
  }
}

/// Eight numbers take a whole number of bytes, so their shifts are constants.
template <std::size_t Bits>
void unpack_eights(const char* bytes, std::uint64_t least, std::uint64_t scale,
                   std::span<Word> out) {
  const auto unpack = [&](auto factor) {
    for (Word* eight = out.data(); eight < out.data() + out.size(); eight += 8, bytes += Bits) {
#pragma GCC unroll 8
      for (std::size_t i = 0; i < 8; ++i) {
        std::uint64_t number = 0;
        std::memcpy(&number, bytes + i * Bits / 8, sizeof number);
        eight[i] =
            static_cast<Word>(least + (number >> i * Bits % 8 & ~(UINT64_MAX << Bits)) * factor);
      }
    }
  };
  scale == 1 ? unpack(std::integral_constant<std::uint64_t, 1>()) : unpack(scale);
}

constexpr auto kUnpackEights = []<std::size_t... Bits>(std::index_sequence<Bits...>) {
  return std::array{unpack_eights<Bits>...};
}
(std::make_index_sequence<25>());

/// Returns false, having written nothing, if the sample misled and too many are outliers.
bool pack_with_outliers(std::span<const Word> values, Word least, std::uint64_t scale, int width,
                        std::string& out) {
  const std::size_t start = out.size();
  encode_int(-width, out);
  encode_int(static_cast<Word>(scale), out);
  const ExactDivisor divisor(scale);
  const auto places = std::make_unique_for_overwrite<Word[]>(values.size() + 1);
  std::size_t count = 0;
  const auto low_bits = [&](std::size_t i) {
    const std::uint64_t number = divisor.quotient(distance(values[i], least));
    places[count] = static_cast<Word>(i);
    count += number >> width != 0 ? 1 : 0;
    return number & ~(UINT64_MAX << width);
  };
  append_bits(values.size(), width, low_bits, out);
  if (count > values.size() / 2) {
    out.resize(start);
    return false;
  }
  std::vector<Word> highs(count);
  for (std::size_t i = 0; i < count; ++i) {
    highs[i] = static_cast<Word>(divisor.quotient(distance(values[places[i]], least)) >> width);
  }
  std::adjacent_difference(places.get(), places.get() + count, places.get());
  encode_int(static_cast<Word>(count), out);
  pack_ints({places.get(), count}, out);
  pack_ints(highs, out);
  return true;
}

}  // namespace

void pack_ints(std::span<const Word> values, std::string& out) {
  Spread spread;
  for (const Word value : values) spread.add(value);
  pack_ints(values, spread, out);
}

void pack_ints(std::span<const Word> values, Spread spread, std::string& out) {
  const Word least = values.empty() ? 0 : spread.least;
  encode_int(least, out);
  if (values.empty() || least == spread.greatest) return encode_int(0, out);

  const std::uint64_t scale = common_scale(values, least, spread.greatest);
  const ExactDivisor divisor(scale);
  int bits = std::bit_width(distance(spread.greatest, least) / scale);
  if (const int width = best_width(values, least, divisor, bits);
      width < bits && pack_with_outliers(values, least, scale, width, out)) {
    return;
  }
  if (bits > kMaxPackedBits) bits = 64;
  encode_int(bits, out);
  encode_int(static_cast<Word>(scale), out);
  const auto number = [&](std::size_t i) { return divisor.quotient(distance(values[i], least)); };
  append_bits(values.size(), bits, number, out);
}

void unpack_ints(std::string_view& in, std::span<Word> out) {
  const auto least = static_cast<std::uint64_t>(decode_int(in));
  const Word width = decode_int(in);
  if ((width < -kMaxPackedBits || width > kMaxPackedBits) && width != 64) {
    throw_damaged("a column has an impossible width");
  }
  if (width == 0) return std::fill(out.begin(), out.end(), static_cast<Word>(least));

  const auto bits = static_cast<std::size_t>(std::abs(width));
  const auto scale = static_cast<std::uint64_t>(decode_int(in));
  const std::string_view bytes = take_bytes(in, (out.size() * bits + 7) / 8);
  const std::uint64_t mask = ~std::uint64_t{0} >> (64 - bits);
  const auto read = [=](std::size_t i, std::size_t size) {
    std::uint64_t number = 0;
    std::memcpy(&number, bytes.data() + i * bits / 8, size);
    out[i] = static_cast<Word>(least + (number >> i * bits % 8 & mask) * scale);
  };
  // Only the last few numbers lie too near the end for a whole load.
  const std::size_t whole =
      bytes.size() < 8 ? 0 : std::min(out.size(), (bytes.size() - 8) * 8 / bits + 1);
  const std::size_t in_eights = bits < kUnpackEights.size() ? whole / 8 * 8 : 0;
  if (in_eights > 0) kUnpackEights[bits](bytes.data(), least, scale, out.first(in_eights));
  for (std::size_t i = in_eights; i < whole; ++i) read(i, 8);
  for (std::size_t i = whole; i < out.size(); ++i) {
    read(i, std::min<std::size_t>(8, bytes.size() - i * bits / 8));
  }
  if (width < 0) unpack_outliers(in, static_cast<int>(bits), scale, out);
}

}  // namespace varve
