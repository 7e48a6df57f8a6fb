#include "migrations/format_1_chunk.h"

#include <algorithm>
#include <vector>

#include "storage/column/packing.h"
#include "storage/value/encoding.h"

namespace varve::format_1 {
namespace {

constexpr Word kMostRows = 4096;
constexpr Word kMostDecimals = 9;

std::vector<Word> take_packed(std::string_view& in, std::size_t count) {
  std::vector<Word> values(count);
  unpack_ints(in, values);
  return values;
}

std::vector<Word> read_floats(std::string_view in, std::size_t count) {
  const Word decimals = decode_int(in);
  if (decimals < -1 || decimals > kMostDecimals) throw_damaged("a bad float");
  std::vector<Word> values = take_packed(in, count);
  if (decimals == -1) return values;
  double divisor = 1;
  for (Word i = 0; i < decimals; ++i) divisor *= 10;
  for (Word& value : values) value = from_float(static_cast<double>(value) / divisor);
  return values;
}

std::vector<Word> read_blobs(const Type* type, std::string_view in, std::size_t count, Pool& pool) {
  const auto distinct = static_cast<std::size_t>(decode_int(in));
  if (distinct > count) throw_damaged("a dictionary is larger than its column");
  std::vector<Word> entries = take_packed(in, distinct);
  for (Word& entry : entries) {
    std::string_view bytes = take_bytes(in, static_cast<std::size_t>(entry));
    entry = type->kind > Kind::Host ? decode(type, bytes, pool) : pool.intern(bytes);
  }
  std::vector<Word> values = take_packed(in, count);
  for (Word& value : values) {
    if (static_cast<std::size_t>(value) >= distinct)
      throw_damaged("a value is not in its dictionary");
    value = entries[value];
  }
  return values;
}

std::vector<Word> read_column(const Type* type, std::string_view in, std::size_t count,
                              Pool& pool) {
  if (type->kind == Kind::Float) return read_floats(in, count);
  if (!type->optional())
    return type->blob() ? read_blobs(type, in, count, pool) : take_packed(in, count);
  std::vector<Word> values = take_packed(in, count);
  const std::vector<Word> present =
      read_column(type->element(), in, count - std::ranges::count(values, 0), pool);
  auto next = present.begin();
  for (Word& value : values) value = value != 0 ? wrap(type, *next++, pool) : kNull;
  return values;
}

}  // namespace

void decode_chunk(const Schema& schema, std::string_view chunk, Pool& pool, Rows& out) {
  const Word rows = decode_int(chunk);
  if (rows < 1 || rows > kMostRows) throw_damaged("a chunk has an impossible header");
  const auto count = static_cast<std::size_t>(rows);
  const std::size_t start = out.size();
  out.resize(start + count);
  out[start][0] = decode_int(chunk);
  decode_int(chunk);
  if (count == 1) {
    for (std::size_t slot = 1; slot < out.width(); ++slot) {
      out[start][slot] = decode(schema.slot_type(slot), chunk, pool);
    }
    return;
  }
  std::size_t row = start;
  for (const Word gap : take_packed(chunk, count - 1)) {
    out[row + 1][0] = wrapping_sum(out[row][0], gap);
    ++row;
  }
  for (std::size_t slot = 1; slot < out.width(); ++slot) {
    row = start;
    for (const Word value : read_column(schema.slot_type(slot), take_sized(chunk), count, pool)) {
      out[row++][slot] = value;
    }
  }
}

}  // namespace varve::format_1
