#include "storage/table/chunk.h"

#include "storage/base/assert.h"
#include "storage/table/column.h"
#include "storage/table/packing.h"

namespace varve {
namespace {

constexpr std::size_t kMaxChunkRows = 4096;
constexpr std::size_t kChunkBlobBytes = 256 << 10;

bool is_stored(const Table& table, std::size_t slot) {
  return std::ranges::find(table.key, slot) == table.key.end();
}

// Times may lie further apart than a Word can say, so gaps wrap around.
Word gap(Word from, Word to) {
  return static_cast<Word>(static_cast<std::uint64_t>(to) - static_cast<std::uint64_t>(from));
}

Word after_gap(Word from, Word distance) {
  return static_cast<Word>(static_cast<std::uint64_t>(from) + static_cast<std::uint64_t>(distance));
}

ChunkHeader take_header(std::string_view& in) {
  ChunkHeader header;
  header.count = static_cast<std::size_t>(decode_int(in));
  header.times.first = decode_int(in);
  header.times.last = after_gap(header.times.first, decode_int(in));
  if (header.count == 0 || header.count > kMaxChunkRows || header.times.empty()) {
    throw_damaged("a chunk has an impossible header");
  }
  return header;
}

std::size_t rows_within_byte_limit(const Table& table, const Word* rows, std::size_t count) {
  const std::size_t width = table.schema->width();
  std::vector<std::size_t> blob_slots;
  for (std::size_t slot = 1; slot < width; ++slot) {
    if (table.schema->slot_type(slot)->blob() && is_stored(table, slot)) blob_slots.push_back(slot);
  }
  std::size_t bytes = 0;
  for (std::size_t i = 0; i < count && !blob_slots.empty(); ++i) {
    for (const std::size_t slot : blob_slots) {
      const Word& value = rows[i * width + slot];
      if (!is_inline(value) && value != kNull) bytes += blob_bytes(value).size();
    }
    if (bytes > kChunkBlobBytes) return i + 1;
  }
  return count;
}

}  // namespace

ChunkHeader read_chunk_header(std::string_view chunk) { return take_header(chunk); }

std::size_t cut_chunk(const Table& table, const Word* rows, std::size_t count) {
  if (count == 1) return 1;
  const std::size_t width = table.schema->width();
  const std::size_t most =
      rows_within_byte_limit(table, rows, std::min(count, chunk_capacity(table)));
  if (most == count) return most;
  const std::size_t whole_times = rows_before(rows, most, width, rows[most * width]);
  return whole_times > 0 ? whole_times : most;
}

void encode_chunk(const Table& table, const Word* rows, std::size_t count, std::string& out) {
  const Schema& schema = *table.schema;
  const std::size_t width = schema.width();
  VARVE_ASSERT(count > 0 && count <= kMaxChunkRows);
  encode_int(static_cast<Word>(count), out);
  encode_int(rows[0], out);
  encode_int(gap(rows[0], rows[(count - 1) * width]), out);
  if (count == 1) {
    for (std::size_t slot = 1; slot < width; ++slot) {
      if (is_stored(table, slot)) encode(schema.slot_type(slot), rows[slot], out);
    }
    return;
  }
  std::vector<Word> values(count);
  for (std::size_t i = 1; i < count; ++i) {
    VARVE_ASSERT(rows[(i - 1) * width] <= rows[i * width]);
    values[i] = gap(rows[(i - 1) * width], rows[i * width]);
  }
  pack_ints(std::span(values).subspan(1), out);
  std::string column;
  for (std::size_t slot = 1; slot < width; ++slot) {
    if (!is_stored(table, slot)) continue;
    for (std::size_t i = 0; i < count; ++i) values[i] = rows[i * width + slot];
    column.clear();
    encode_column(schema.slot_type(slot), values, column);
    encode_int(std::ssize(column), out);
    out.append(column);
  }
}

void decode_chunk(const Table& table, std::string_view chunk, Pool& pool, Rows& out,
                  SlotMask slots) {
  const Schema& schema = *table.schema;
  const std::size_t width = schema.width();
  const auto [count, times] = take_header(chunk);
  out.resize(out.size() + count);
  Word* rows = out[out.size() - count];
  rows[0] = times.first;
  if (count > 1) unpack_ints(chunk, count - 1, rows + width, width);
  bool ordered = true;
  for (std::size_t i = 1; i < count; ++i) {
    rows[i * width] = after_gap(rows[(i - 1) * width], rows[i * width]);
    ordered &= rows[i * width] >= rows[(i - 1) * width];
  }
  if (!ordered || out.back()[0] != times.last) throw_damaged("a chunk's times are out of order");

  for (std::size_t slot = 1; slot < width; ++slot) {
    if (!is_stored(table, slot)) continue;
    const Type* type = schema.slot_type(slot);
    if (count == 1) {
      rows[slot] = decode(type, chunk, pool);
      continue;
    }
    const auto size = static_cast<std::size_t>(decode_int(chunk));
    if (size > chunk.size()) throw_damaged("a chunk is cut short");
    if ((slots >> std::min<std::size_t>(slot, 63) & 1) != 0) {
      decode_column(type, chunk.substr(0, size), count, pool, rows + slot, width);
    }
    chunk.remove_prefix(size);
  }
}

}  // namespace varve
