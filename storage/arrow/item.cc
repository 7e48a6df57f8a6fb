#include "storage/arrow/item.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "storage/base/assert.h"

namespace varve {
namespace {

double from_half(std::uint16_t bits) {
  const int exponent = bits >> 10 & 31;
  const int fraction = bits & 1023;
  const double size = exponent == 0   ? std::ldexp(fraction, -24)
                      : exponent < 31 ? std::ldexp(fraction + 1024, exponent - 25)
                      : fraction == 0 ? HUGE_VAL
                                      : std::nan("");
  return bits >> 15 != 0 ? -size : size;
}

}  // namespace

std::optional<ArrowItem> ArrowItem::decoded() const {
  using Form = ArrowField::Form;
  if (field->form == Form::RunEnds) {
    std::int64_t low = 0;
    for (std::int64_t high = array->children[0]->length - 1; low < high;) {
      const std::int64_t middle = (low + high) / 2;
      if (child(0, middle).integer() > at) {
        high = middle;
      } else {
        low = middle + 1;
      }
    }
    return child(1, low).decoded();
  }
  if (field->form == Form::Union) return alternative().decoded();
  if (field->form == Form::Blank) return *this;
  if (field->form == Form::Null || !is_valid()) return {};
  return field->form == Form::Dictionary ? child(1, index()).decoded() : *this;
}

ArrowItem ArrowItem::alternative() const {
  const auto code = std::ranges::find(field->type_codes, load<std::int8_t>(0, at));
  VARVE_ASSERT(code != field->type_codes.end());
  const bool is_dense = field->layout == ArrowField::Layout::Offsets;
  return child(code - field->type_codes.begin(), is_dense ? load<std::int32_t>(1, at) : at);
}

bool ArrowItem::is_absent() const {
  return field->form == ArrowField::Form::Union && alternative().field->extension == "varve.absent";
}

double ArrowItem::real() const {
  if (field->width == 8) return load<double>(1, at);
  return field->width == 4 ? load<float>(1, at) : from_half(load<std::uint16_t>(1, at));
}

std::pair<std::int64_t, std::int64_t> ArrowItem::range() const {
  if (field->layout == ArrowField::Layout::Fixed) return {at * field->width, field->width};
  const std::int64_t first = offset(1, at);
  if (field->layout == ArrowField::Layout::Views) return {first, offset(2, at)};
  return {first, offset(1, at + 1) - first};
}

std::string_view ArrowItem::bytes() const {
  if (field->layout != ArrowField::Layout::Views) {
    const auto [first, size] = range();
    const int buffer = field->layout == ArrowField::Layout::Fixed ? 1 : 2;
    return {start(buffer) + first, static_cast<std::size_t>(size)};
  }
  //   size   up to 12 bytes                          if they fit
  //   size   the first 4   data buffer   offset      if not
  const auto [size, prefix, buffer, first] = load<std::array<std::int32_t, 4>>(1, at);
  const char* data = size <= 12 ? start(1) + at * 16 + 4 : start(2 + buffer) + first;
  return {data, static_cast<std::size_t>(size)};
}

void ArrowItem::print_decimal(std::string& out) const {
  std::array<std::uint32_t, 8> limbs{};  // Two's complement, the least first.
  int used = field->width / 4;
  std::memcpy(limbs.data(), start(1) + at * field->width, field->width);
  if (limbs[used - 1] >> 31 != 0) {
    out.push_back('-');
    bool carry = true;
    for (int i = 0; i < used; ++i) {
      limbs[i] = ~limbs[i] + (carry ? 1 : 0);
      carry = carry && limbs[i] == 0;
    }
  }
  const std::size_t begin = out.size();
  if (limbs == decltype(limbs){} && field->scale < 0) return out.push_back('0');
  out.append(std::max(0, -field->scale), '0');
  for (int digits = 0; used > 0 || digits <= field->scale; ++digits) {
    if (digits == field->scale && digits > 0) out.push_back('.');
    std::uint64_t rest = 0;
    for (int i = used; i-- > 0; rest %= 10) {
      rest = rest << 32 | limbs[i];
      limbs[i] = rest / 10;
    }
    out.push_back(static_cast<char>('0' + rest));
    while (used > 0 && limbs[used - 1] == 0) --used;
  }
  std::reverse(out.begin() + begin, out.end());
}

}  // namespace varve
