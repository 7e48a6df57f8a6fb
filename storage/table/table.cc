#include "storage/table/table.h"

#include <numeric>

#include "storage/base/assert.h"

namespace varve {
namespace {

std::string encode_slots(const Schema& schema, const Slots& slots, const Word* row) {
  std::string bytes;
  for (const std::uint32_t slot : slots) encode(schema.slot_type(slot), row[slot], bytes);
  return bytes;
}

}  // namespace

Table Table::primary(TableId id, const Schema& schema) {
  Table table{.id = id, .primary_id = id, .schema = &schema, .order = Slots(schema.width())};
  std::iota(table.order.begin(), table.order.end(), schema.timed ? 0 : 1);
  if (!schema.timed) table.order.back() = 0;
  return table;
}

Table Table::index(const Table& primary, TableId id, Slots key, const Slots& omitted,
                   std::string name) {
  VARVE_ASSERT(id != primary.id || (primary_serves(*primary.schema, key) && omitted.empty()));
  Table table{id, primary.id, primary.schema, key, std::move(name), std::move(key)};
  for (const std::uint32_t slot : primary.order) {
    if (std::ranges::count(table.key, slot) > 0) continue;
    if (std::ranges::count(omitted, slot) == 0) {
      table.order.push_back(slot);
      continue;
    }
    table.omitted |= slot_bit(slot);
    table.count_slot = slot;
  }
  return table;
}

std::string Table::encode_key(const Word* values) const {
  std::string bytes;
  for (std::size_t i = 0; i < key.size(); ++i) encode(schema->slot_type(key[i]), values[i], bytes);
  return bytes;
}

std::string Table::encode_key_of(const Word* row) const { return encode_slots(*schema, key, row); }

std::string Table::encode_in_order(const Word* row) const {
  return encode_slots(*schema, order, row);
}

bool primary_serves(const Schema& schema, const Slots& key) {
  for (std::size_t i = 0; i < key.size(); ++i) {
    if (schema.timed || key[i] != i + 1) return false;
  }
  return true;
}

}  // namespace varve
