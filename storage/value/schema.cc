#include "storage/value/schema.h"

#include "storage/value/encoding.h"

namespace varve {

const Type* Schema::slot_type(std::size_t slot) const {
  static const Type kPlaceholderTime{Kind::Int, "int"};
  if (timed) return columns[slot].type;
  return slot == 0 ? &kPlaceholderTime : columns[slot - 1].type;
}

std::string encode_row(const Schema& schema, const Word* row) {
  std::string bytes;
  for (std::size_t slot = 0; slot < schema.width(); ++slot) {
    encode(schema.slot_type(slot), row[slot], bytes);
  }
  return bytes;
}

void decode_row(const Schema& schema, std::string_view bytes, Pool& pool, Word* row) {
  for (std::size_t slot = 0; slot < schema.width(); ++slot) {
    row[slot] = decode(schema.slot_type(slot), bytes, pool);
  }
}

std::string encoded_slots(const Schema& schema, std::string_view row,
                          std::span<const std::uint32_t> slots) {
  std::string values;
  for (const std::uint32_t slot : slots) {
    std::string_view rest = row;
    for (std::uint32_t earlier = 0; earlier < slot; ++earlier)
      skip(schema.slot_type(earlier), rest);
    values += skip(schema.slot_type(slot), rest);
  }
  return values;
}

int compare_rows(const Schema& schema, const Word* a, const Word* b) {
  if (a[0] != b[0]) return a[0] < b[0] ? -1 : 1;
  for (std::size_t slot = 1, width = schema.width(); slot < width; ++slot) {
    if (a[slot] == b[slot]) continue;
    if (const int order = compare_encoded(schema.slot_type(slot), a[slot], b[slot])) return order;
  }
  return 0;
}

}  // namespace varve
