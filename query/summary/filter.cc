#include "query/summary/filter.h"

#include <numeric>

#include "query/summary/word_cache.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

using Numbers = std::vector<std::uint32_t>;

/// Without a branch, since no processor can guess it.
template <typename Test>
void keep(const Rows& rows, std::uint32_t slot, Numbers& numbers, const Test& test) {
  const Word* values = rows[0] + slot;
  const std::size_t width = rows.width();
  std::uint32_t* next = numbers.data();
  for (const std::uint32_t number : numbers) {
    *next = number;
    next += test(values[number * width]) ? 1 : 0;
  }
  numbers.resize(next - numbers.data());
}

void keep_between(const Filter& filter, const Type* type, const Rows& rows, Numbers& numbers) {
  const auto lies_between = [least = filter.least, greatest = filter.greatest](Word value) {
    return (static_cast<int>(least <= value) & static_cast<int>(value <= greatest)) != 0;
  };
  if (type->required()->kind == Kind::Float) {
    // A null is a NaN, and so lies nowhere.
    keep(rows, filter.slot, numbers,
         [least = as_float(filter.least), greatest = as_float(filter.greatest)](Word value) {
           return least <= as_float(value) && as_float(value) <= greatest;
         });
  } else if (type->optional()) {
    keep(rows, filter.slot, numbers,
         [&](Word value) { return value != kNull && lies_between(unwrap(type, value)); });
  } else {
    keep(rows, filter.slot, numbers, lies_between);
  }
}

void narrow(const Filter& filter, const Schema& schema, const Rows& rows, Numbers& numbers);

void keep_any(const Filter& filter, const Schema& schema, const Rows& rows, Numbers& numbers) {
  std::vector<std::uint8_t> passes(rows.size());
  for (const Filter& part : filter.parts) {
    Numbers own = numbers;
    narrow(part, schema, rows, own);
    for (const std::uint32_t number : own) passes[number] = 1;
  }
  std::erase_if(numbers, [&](std::uint32_t number) { return passes[number] == 0; });
}

void narrow(const Filter& filter, const Schema& schema, const Rows& rows, Numbers& numbers) {
  using enum Filter::Form;
  if (numbers.empty()) return;
  switch (filter.form) {
    case All:
      for (const Filter& part : filter.parts) narrow(part, schema, rows, numbers);
      return;
    case Any: return keep_any(filter, schema, rows, numbers);
    case Null:
    case NotNull:
      return keep(rows, filter.slot, numbers,
                  [&, optional = schema.slot_type(filter.slot)->optional()](Word value) {
                    return (optional && value == kNull) == (filter.form == Null);
                  });
    case Between: return keep_between(filter, schema.slot_type(filter.slot), rows, numbers);
    case Text:
      WordCache<bool> known;
      const auto test = [&](Word text) { return filter.accepts(blob_bytes(text)); };
      return keep(rows, filter.slot, numbers,
                  [&](Word text) { return text != kNull && known.of(text, test); });
  }
}

}  // namespace

void Filter::select(const Schema& schema, const Rows& rows, Numbers& passed) const {
  passed.resize(rows.size());
  std::iota(passed.begin(), passed.end(), 0);
  narrow(*this, schema, rows, passed);
}

}  // namespace varve
