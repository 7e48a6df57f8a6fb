#include "engine/eval/total.h"

#include "storage/value/encoding.h"

namespace varve {

// The low half of `whole` and what it lacks in the high half, as ints; then `real`, if it is any.
Total::Total(std::string_view bytes) {
  if (bytes.empty()) return;
  whole = decode_int(bytes);
  whole += decode_int(bytes) * (__int128_t{1} << 64);
  if (!bytes.empty()) real.emplace().decode(bytes);
}

void Total::add(const Type* type, Word value) {
  if (type->kind != Kind::Float) return void(whole += value);
  if (!real) real.emplace();
  real->add(as_float(value));
}

void Total::add(const Total& more) {
  whole += more.whole;
  if (more.real) (real ? *real : real.emplace()).add(*more.real);
}

std::string Total::bytes() const {
  const std::string digits = real ? real->encode() : "";
  std::string bytes;
  if (whole == 0 && digits.empty()) return bytes;
  const auto low = static_cast<Word>(whole);
  encode_int(low, bytes);
  encode_int(static_cast<Word>((whole - low) >> 64), bytes);
  return bytes + digits;
}

}  // namespace varve
